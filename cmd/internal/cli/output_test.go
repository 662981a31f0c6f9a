package cli

import (
	"strings"
	"testing"
)

func TestOnlyPlainTextMayReachATerminal(t *testing.T) {
	for _, text := range []string{"", "a\tb\r\nc\n", "héllo, 世界 \ufffd"} {
		if err := checkPlainText(strings.NewReader(text)); err != nil {
			t.Errorf("%q gave %v", text, err)
		}
	}
	for _, text := range []string{"\x1b[2J", "a\x00", "bell\a", "\x7f", "\u009b2J", "\x9b2J", "pay 1\rpay 9", strings.Repeat("a", 1<<20) + "\x1b"} {
		if checkPlainText(strings.NewReader(text)) == nil {
			t.Errorf("%.20q passed", text)
		}
	}
}

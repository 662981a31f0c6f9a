//go:build js

package main

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
)

func FuzzHex(f *testing.F) {
	for _, text := range []string{"", "00ff", "0A", "abc", "0g", "\xff\xff"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		pasted := "\ufeff 0X" + strings.ToUpper(toHex([]byte(text))) + "\u00a0\r\n"
		if got, ok := fromHex(pasted); !ok || string(got) != text {
			t.Errorf("%q: got %x, %v", pasted, got, ok)
		}
		want, err := hex.DecodeString(strings.TrimPrefix(lowerWithoutSpace(text), "0x"))
		if got, ok := fromHex(text); ok != (err == nil) || ok && !bytes.Equal(got, want) {
			t.Errorf("%q: got %x, %v, want %x, %v", text, got, ok, want, err)
		}
	})
}

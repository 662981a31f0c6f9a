package node

import (
	"io"
	"slices"
	"strings"
	"testing"
)

func partsOf(body string) (parts []string, err error) {
	err = readParts(strings.NewReader(body), "b", func(part io.Reader, _ int64) error {
		data, err := io.ReadAll(part)
		parts = append(parts, string(data))
		return err
	})
	return parts, err
}

const twoParts = "--b\r\nName: one\r\n\r\n1\r\n--b\r\nName: two\r\n\r\n2\r\n--b--"

func TestAFormThatIsCutShortAnywhereIsRefused(t *testing.T) {
	for length := range len(twoParts) {
		if parts, err := partsOf(twoParts[:length]); err == nil {
			t.Errorf("%q gave %q", twoParts[:length], parts)
		}
	}
	for _, whole := range []string{twoParts, twoParts + "\r\n", "a preamble\r\n" + twoParts + "\r\nan epilogue", strings.ReplaceAll(twoParts, "\r", "") + "\n"} {
		if parts, err := partsOf(whole); err != nil || !slices.Equal(parts, []string{"1", "2"}) {
			t.Errorf("%q gave %q, %v", whole, parts, err)
		}
	}
}

func TestTheFramingOfAFormIsBounded(t *testing.T) {
	filler := strings.Repeat("X: y\r\n", maxFraming)
	for _, body := range []string{filler + twoParts, twoParts + "\r\n" + filler, strings.Replace(twoParts, "Name: two\r\n", filler, 1)} {
		if _, err := partsOf(body); err == nil {
			t.Errorf("%.30q passed", body)
		}
	}
}

func FuzzReadParts(f *testing.F) {
	f.Add(twoParts)
	f.Add("--b\r\n\r\n\r\n--b\r\n")
	f.Fuzz(func(t *testing.T, body string) {
		parts, err := partsOf(body)
		if err != nil {
			return
		}
		if len(parts) == 0 || !strings.Contains(body, "--b--") {
			t.Fatalf("got %q from a form with no end", parts)
		}
		rest := body
		for _, part := range parts {
			var found bool
			if _, rest, found = strings.Cut(rest, part); !found {
				t.Fatalf("the part %q is not in the body, or not in order", part)
			}
		}
	})
}

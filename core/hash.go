package core

import (
	"crypto/sha256"
	"strings"

	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/pasted"
)

// HashSize is the length of a Hash, and so of a slot.
const HashSize = sha256.Size

// A Hash is a SHA-256 value: a digest, a root or a commitment.
type Hash [HashSize]byte

const hexDigits = "0123456789abcdef"

// String returns the hash in lower-case hex.
func (h Hash) String() string {
	text := make([]byte, 0, 2*HashSize)
	for _, b := range h {
		text = append(text, hexDigits[b>>4], hexDigits[b&15])
	}
	return string(text)
}

// ParseHash reads 64 hex digits as people paste them: in either case, with or
// without 0x, and with stray white space.
func ParseHash(text string) (Hash, error) {
	digits := pasted.WithoutSpace(text)
	digits = strings.TrimPrefix(digits, "0x")
	digits = strings.TrimPrefix(digits, "0X")
	for i, c := range []byte(digits) {
		if hexValue(c) < 0 {
			return Hash{}, fault.New("character ", i+1, " is not a hex digit")
		}
	}
	if len(digits) != 2*HashSize {
		return Hash{}, fault.New("got ", len(digits), " hex digits, want 64")
	}
	var h Hash
	for i := range h {
		h[i] = byte(16*hexValue(digits[2*i]) + hexValue(digits[2*i+1]))
	}
	return h, nil
}

// hexValue is -1 for what is no hex digit.
func hexValue(c byte) int {
	if 'A' <= c && c <= 'F' {
		c += 'a' - 'A'
	}
	return strings.IndexByte(hexDigits, c)
}

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler with ParseHash.
func (h *Hash) UnmarshalText(text []byte) (err error) {
	*h, err = ParseHash(string(text))
	return err
}

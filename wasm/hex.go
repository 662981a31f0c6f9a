//go:build js

package main

import "strings"

// Package encoding/hex would bring in fmt.
const hexDigits = "0123456789abcdef"

func toHex(data []byte) string {
	text := make([]byte, 0, 2*len(data))
	for _, b := range data {
		text = append(text, hexDigits[b>>4], hexDigits[b&15])
	}
	return string(text)
}

// fromHex takes either case, with or without 0x, and skips white space.
func fromHex(text string) (data []byte, ok bool) {
	digits := strings.TrimPrefix(lowerWithoutSpace(text), "0x")
	if len(digits)%2 != 0 {
		return nil, false
	}
	for i := 0; i < len(digits); i += 2 {
		high := strings.IndexByte(hexDigits, digits[i])
		low := strings.IndexByte(hexDigits, digits[i+1])
		if high < 0 || low < 0 {
			return nil, false
		}
		data = append(data, byte(high<<4|low))
	}
	return data, true
}

func lowerWithoutSpace(text string) string {
	var kept []byte
	for _, r := range text {
		switch {
		case r <= ' ', r == '\u00a0', r == '\u200b', r == '\u202f', r == '\u3000', r == '\ufeff':
			// Pasted text picks these up, as core.ParseHash knows too.
		case 'A' <= r && r <= 'Z':
			kept = append(kept, byte(r-'A'+'a'))
		default:
			kept = append(kept, string(r)...)
		}
	}
	return string(kept)
}

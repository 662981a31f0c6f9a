//go:build js

package main

import (
	"strings"

	"github.com/pcmt/pcmt/internal/pasted"
)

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

// Function strings.ToLower would bring in Unicode's tables.
func lowerWithoutSpace(text string) string {
	lowered := []byte(pasted.WithoutSpace(text))
	for i, c := range lowered {
		if 'A' <= c && c <= 'Z' {
			lowered[i] = c - 'A' + 'a'
		}
	}
	return string(lowered)
}

// Package pasted removes the white space, seen or unseen, that text picks up on its way
// through a web page, a chat or a spreadsheet.
package pasted

import "strings"

const space = " \t\r\n\u00a0\u200b\u202f\u3000\ufeff"

// Trim removes it from both ends.
func Trim(text string) string { return strings.Trim(text, space) }

// WithoutSpace removes it everywhere.
func WithoutSpace(text string) string {
	var kept []byte
	for _, r := range text {
		if !strings.ContainsRune(space, r) {
			kept = append(kept, string(r)...)
		}
	}
	return string(kept)
}

package server

import (
	"crypto/sha256"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server/internal/submitters"
)

// A Submitter has a token of its own, with which it may submit blobs within limits.
type Submitter struct {
	// Name differs from every other submitter's.
	Name string
	// TokenHash is the SHA-256 of the token. The token should be random, since a
	// hash that is this quick does not protect a password.
	TokenHash [sha256.Size]byte
	// Namespaces are those that it may write, unless it may write any.
	Namespaces   []blob.Namespace
	AnyNamespace bool
	// MaxBlob is the size of its largest blob.
	MaxBlob int64
	// Rate is its bytes a second, with 64 counted for each blob besides its data.
	// It may send a second's bytes at once, or its largest blob if that is more.
	Rate int64
}

func (c Config) submitters() func() ([]submitters.Entry, error) {
	if c.Submitters == nil {
		return nil
	}
	return func() ([]submitters.Entry, error) {
		list, err := c.Submitters()
		entries := make([]submitters.Entry, len(list))
		for i, submitter := range list {
			entries[i] = submitters.Entry(submitter)
		}
		return entries, err
	}
}

//go:build js

package main

import (
	"context"
	"errors"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// A codedError has a code that package sampler's errors do not imply.
type codedError struct {
	code string
	error
}

func invalidArgument(err error) error { return codedError{"invalid-argument", err} }
func invalidProof(err error) error    { return codedError{"invalid-proof", err} }
func noSuchBlob(err error) error      { return codedError{"not-found", err} }

// impliedCodes is in order of rank: an error that wraps several gets the first.
var impliedCodes = []struct {
	err  error
	code string
}{
	{sampler.ErrFraud, "fraud"},
	{sampler.ErrUnavailable, "unavailable"},
	{sampler.ErrUnreachable, "unreachable"},
	{sampler.ErrOverBudget, "over-budget"},
	{sampler.ErrOutOfRange, "out-of-range"},
	{sampler.ErrNotFound, "unknown-height"},
	{sampler.ErrWrongBlock, "wrong-block"},
	{verifier.ErrOtherChain, "other-chain"},
	{blob.ErrVersion, "unsupported"},
	{sampler.ErrStorage, "storage"},
	{sampler.ErrClosed, "closed"},
	{context.Canceled, "aborted"},
}

// errorCode gives one of the codes in web/src/errors.js.
func errorCode(err error) string {
	if coded, ok := err.(codedError); ok { //nolint:errorlint // it is never wrapped
		return coded.code
	}
	for _, implied := range impliedCodes {
		if errors.Is(err, implied.err) {
			return implied.code
		}
	}
	return "internal"
}

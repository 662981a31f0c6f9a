package sampler

import "github.com/pcmt/pcmt/sampler/internal/errs"

// Errors that calls wrap. Verify, Blob and Blobs turn the first three into verdicts.
var (
	ErrUnavailable = errs.ErrUnavailable
	ErrUnreachable = errs.ErrUnreachable
	ErrFraud       = errs.ErrFraud

	ErrOverBudget = errs.ErrOverBudget
	ErrOutOfRange = errs.ErrOutOfRange
	ErrStorage    = errs.ErrStorage
	ErrClosed     = errs.ErrClosed

	ErrNotFound   = errs.ErrNotFound   // the chain has no such height or blob
	ErrWrongBlock = errs.ErrWrongBlock // the producer signed another at that height
)

// Errors that a Problem wraps.
var (
	// ErrAstray marks a relay that contradicts the checkpoint. Its headers settle nothing.
	ErrAstray = errs.ErrAstray
	// ErrDeadEnd means that the chain went on, under a later key, from another branch than
	// the one that Follow was on.
	ErrDeadEnd = errs.ErrDeadEnd
)

package sampler

import (
	"errors"
	"strings"

	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
)

// Errors that calls wrap. Verify, Blob and Blobs turn the first three into verdicts.
var (
	ErrUnavailable = errors.New("unavailable")
	ErrUnreachable = errors.New("unreachable")
	ErrFraud       = errors.New("fraud")

	ErrOverBudget = errors.New("over budget")
	ErrOutOfRange = errors.New("out of range")
	ErrStorage    = errors.New("storage failed")
	ErrClosed     = errors.New("the client is closed")

	ErrNotFound   = errors.New("not found")   // the chain has no such height or blob
	ErrWrongBlock = errors.New("wrong block") // the producer signed another at that height

	// ErrAstray and ErrDeadEnd come in a Problem.
	ErrAstray  = errors.New("the relay contradicts the checkpoint")
	ErrDeadEnd = errors.New("the followed headers do not lead to the next key's first")
)

// failure explains why the relays did not deliver.
func (l *loop) failure(q *sampling.Inquiry) error {
	if q.Reached(l.t) {
		return fault.New(ErrUnavailable, ": ", q.Reason(l.t))
	}
	return fault.New(ErrUnreachable, ": ", q.Reason(l.t))
}

// statusOf returns the verdict that an error stands for, if any.
func statusOf(err error) Status {
	for _, kind := range [...]error{ErrFraud, ErrUnavailable, ErrUnreachable} {
		if errors.Is(err, kind) {
			return Status(kind.Error())
		}
	}
	return ""
}

func reasonOf(err error) string { return strings.TrimPrefix(err.Error(), string(statusOf(err))+": ") }

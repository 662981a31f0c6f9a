// Package errs holds the errors that package sampler exports, where they are explained,
// so that the packages below it can wrap them.
package errs

import "errors"

// The text of the first three is the status that each stands for.
var (
	ErrUnavailable = errors.New("unavailable")
	ErrUnreachable = errors.New("unreachable")
	ErrFraud       = errors.New("fraud")

	ErrOverBudget = errors.New("over budget")
	ErrOutOfRange = errors.New("out of range")
	ErrStorage    = errors.New("storage failed")
	ErrClosed     = errors.New("the client is closed")
	ErrNotFound   = errors.New("not found")
	ErrWrongBlock = errors.New("wrong block")
	ErrAstray     = errors.New("the relay contradicts the checkpoint")
	ErrDeadEnd    = errors.New("the followed headers do not lead to the next key's first")
)

package result

import "strings"

// NameLimit adds the flag to a reason or error of the light client that speaks of
// one of its limits. The client has no flags, and a verdict's reason is only text.
func NameLimit(reason string) string {
	switch {
	case strings.Contains(reason, "has a crowd of"):
		return reason + " (--max-crowd)"
	case strings.Contains(reason, "over budget"), strings.Contains(reason, "budget of"):
		return reason + " (--budget)"
	}
	return reason
}

// WithLimit is NameLimit for an error, which it wraps.
func WithLimit(err error) error {
	if err == nil {
		return nil
	}
	return limitError{err}
}

type limitError struct{ cause error }

func (e limitError) Error() string { return NameLimit(e.cause.Error()) }
func (e limitError) Unwrap() error { return e.cause }

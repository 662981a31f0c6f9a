package publish

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/pcmt/pcmt/internal/httpreason"
)

// An error may match several of these, with errors.Is.
var (
	// ErrUnreachable means that no answer came, or one that says to try later. Sending
	// a block again is safe. Sending a blob again may add a second copy, unless the
	// error also matches ErrNotStored.
	ErrUnreachable = errors.New("the relay is unreachable")
	// ErrNotStored means that what was sent is certainly in no block, and never will be.
	// After any other error it may be.
	ErrNotStored = errors.New("nothing was stored")
	// ErrTooLarge means that a limit of the producer, or of a proxy, will never pass this.
	ErrTooLarge = errors.New("too large")
	// ErrDenied means that the token is wrong or may not do this, or that the server is no producer.
	ErrDenied = errors.New("denied")
)

var errNoReceipt = errors.New("got HTTP 200 in place of a receipt: is this a pcmt producer?")

// A markedError keeps its words, and also matches its mark.
type markedError struct {
	error
	mark error
}

func (e markedError) Unwrap() []error { return []error{e.error, e.mark} }

// refusalStatuses come before anything is stored, from a producer or from a proxy.
var refusalStatuses = []int{
	http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed,
	http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType, http.StatusTooManyRequests,
}

// failureOf explains an answer whose status is not 200.
func failureOf(response *http.Response) error {
	err := httpreason.Of(response, "producer")
	switch response.StatusCode {
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		err = fmt.Errorf("%w: %w", ErrUnreachable, err)
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		err = fmt.Errorf("%w; the URL may be wrong, or the producer too old to take this", err)
	case http.StatusUnauthorized, http.StatusForbidden:
		err = markedError{err, ErrDenied}
	case http.StatusRequestEntityTooLarge:
		err = markedError{err, ErrTooLarge}
	}
	if slices.Contains(refusalStatuses, response.StatusCode) || response.Header.Get("Pcmt-Stored") == "no" {
		err = markedError{err, ErrNotStored}
	}
	return err
}

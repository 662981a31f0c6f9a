package s3store

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/pcmt/pcmt/server/internal/store"
)

const (
	// attempts bounds the tries in a row that get nowhere; callers have retries of their own.
	attempts   = 3
	firstPause = 100 * time.Millisecond
	// throttledPause outlasts R2's limit of one write a second to a key.
	throttledPause = 1100 * time.Millisecond

	// All the tries of a transfer get the sum of their patience, then slack, and a
	// second more for each slowestRate bytes.
	slack       = 9 * time.Second
	slowestRate = 256 << 10
)

// transfer is try, within the time that size bytes may take.
func (b *bucket) transfer(ctx context.Context, size int64, attempt func(context.Context) error) error {
	patience := b.maxStall * (1<<attempts - 1)
	ctx, cancel := context.WithTimeout(ctx, patience+slack+time.Duration(size/slowestRate)*time.Second)
	defer cancel()
	return b.try(ctx, attempt)
}

// advanced wraps the failure of an attempt that got further than those before it.
type advanced struct{ error }

// try repeats an attempt while its failure may pass. Each has twice the patience
// of the last, so that a server which is only slow is heard in the end.
func (b *bucket) try(ctx context.Context, attempt func(context.Context) error) error {
	for failures := 0; ; {
		err := attempt(context.WithValue(ctx, patienceKey{}, b.maxStall<<failures))
		if further, ok := errors.AsType[advanced](err); ok {
			err, failures = further.error, 0
		} else {
			failures++
		}
		if err == nil || failures == attempts || ctx.Err() != nil || !b.mayPass(err) {
			return err
		}
		pause := firstPause << failures
		if minio.ToErrorResponse(err).StatusCode == http.StatusTooManyRequests {
			pause = throttledPause
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return err
		}
	}
}

func (b *bucket) mayPass(err error) bool {
	reply := minio.ToErrorResponse(err)
	switch reply.StatusCode {
	case 0:
		// A disk's errors are net.Errors too, so ask for the types that sockets give.
		_, request := errors.AsType[*url.Error](err)
		_, socket := errors.AsType[*net.OpError](err)
		return request || socket || errors.Is(err, errStalled) || endedEarly(err)
	case http.StatusBadRequest, http.StatusForbidden:
		// The reply to a HEAD has no body to say that a token has expired.
		return reply.Code == "RequestTimeout" || b.renew()
	case http.StatusConflict: // two conditional writes of a key met
		return true
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return true
	}
	return reply.StatusCode >= 500 && reply.StatusCode != http.StatusNotImplemented && reply.StatusCode != http.StatusInsufficientStorage
}

func endedEarly(err error) bool {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return syntax.Msg == "unexpected EOF"
	}
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func explain(action, key string, err error) error {
	if err == nil {
		return nil
	}
	switch reply := minio.ToErrorResponse(err); {
	case reply.Code == minio.NoSuchKey:
		return store.ErrNotFound
	case reply.StatusCode == http.StatusPreconditionFailed:
		return errExists
	case endedEarly(err):
		// Wrapped, it would tell a tree's reader that the file is short.
		return fmt.Errorf("S3 %s %s: the connection closed early", action, key)
	case reply.StatusCode == http.StatusInsufficientStorage:
		return fmt.Errorf("%w: S3 %s %s: %w", store.ErrFull, action, key, err)
	}
	return fmt.Errorf("S3 %s %s: %w", action, key, err)
}

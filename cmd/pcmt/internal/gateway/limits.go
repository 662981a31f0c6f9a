package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// slots hold a token for each request under way.
type slots chan struct{}

// limit refuses at once when no slot is free, so that no queue builds up.
func (s slots) limit(answer handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		select {
		case s <- struct{}{}:
			defer func() { <-s }()
			return answer(w, r)
		default:
			return fmt.Errorf("the gateway is at its limit of %d requests (--max-requests)", cap(s))
		}
	}
}

// timed is for a request that must end within the timeout.
func (g *Gateway) timed(answer handler) handler {
	late := fmt.Errorf("no answer within %v (--request-timeout)", g.RequestTimeout)
	return func(w http.ResponseWriter, r *http.Request) error {
		ctx, stop := context.WithTimeoutCause(r.Context(), g.RequestTimeout, late)
		defer stop()
		err := answer(w, r.WithContext(ctx))
		if errors.Is(err, context.DeadlineExceeded) {
			return late
		}
		return err
	}
}

// allowWriting gives the caller one timeout to read what comes next.
func (g *Gateway) allowWriting(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(g.RequestTimeout))
}

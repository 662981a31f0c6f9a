package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync/atomic"
	"time"
)

// tokenHeader carries the token when a proxy's password has taken Authorization.
const tokenHeader = "Pcmt-Token"

// receiptBytes is more than a receipt needs for each piece of its request.
const receiptBytes = 512

// A call is one request to the producer.
type call struct {
	method, path string
	body         payload
	receipt      any // receives the JSON answer
}

// do returns the answer's status, or 0 if there was none.
func (p *Publisher) do(ctx context.Context, c call) (status int, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(p.patience, func() { cancel(fmt.Errorf("nothing happened for %s", p.patience)) })
	defer stall.Stop()
	moved := func() { stall.Reset(p.patience) }

	response, err := p.send(ctx, c, moved, false)
	if err == nil && p.base.User != nil && wantsPassword(response) {
		response.Body.Close()
		response, err = p.send(ctx, c, moved, true)
	}
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	return response.StatusCode, c.readReceipt(response)
}

func wantsPassword(response *http.Response) bool {
	return response.StatusCode == http.StatusUnauthorized && strings.HasPrefix(strings.ToLower(response.Header.Get("WWW-Authenticate")), "basic")
}

func (p *Publisher) send(ctx context.Context, c call, moved func(), withPassword bool) (*http.Response, error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, c.method, p.base.JoinPath(c.path).String(), nil)
	if err != nil {
		return nil, err
	}
	if withPassword {
		request.Header.Set(tokenHeader, p.token) // the client fills Authorization from the URL
	} else {
		request.Header.Set("Authorization", "Bearer "+p.token)
	}
	body := c.body.open(moved)
	if body.size > 0 {
		request.Body, request.ContentLength = io.NopCloser(body), body.size
		request.Header.Set("Content-Type", c.body.contentType)
		request.Header.Set("Expect", "100-continue") // a refusal then costs no upload
	}

	response, err := p.client.Do(request)
	if err == nil {
		return response, nil
	}
	if failure := body.failure.Load(); failure != nil {
		return nil, markedError{*failure, ErrNotStored} // a producer takes no part of a body
	}
	err = fmt.Errorf("%w: %w", ErrUnreachable, errors.Unwrap(err)) // the wrapper quotes the URL
	if !connected.Load() {
		err = markedError{err, ErrNotStored}
	}
	return nil, err
}

func (c call) readReceipt(response *http.Response) error {
	if response.StatusCode != http.StatusOK {
		return failureOf(response)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, receiptBytes*int64(max(1, len(c.body.pieces)))))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	if json.Unmarshal(body, c.receipt) != nil {
		return errNoReceipt
	}
	return nil
}

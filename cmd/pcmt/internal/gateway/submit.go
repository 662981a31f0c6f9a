package gateway

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/memory"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/publish"
)

const firstPause, longestPause = 20 * time.Millisecond, time.Second

// submit hands a request's body to the producer, and returns its id only once
// that id has been read back, available and equal to the body.
func (g *Gateway) submit(r *http.Request, namespace blob.Namespace) (blob.ID, error) {
	if g.Producer == nil {
		return blob.ID{}, refusal{errors.New("submitting is off: the gateway was started without --submit-to"), http.StatusForbidden}
	}
	if err := checkBodyIsTheBlob(r.Header); err != nil {
		return blob.ID{}, refusal{err, http.StatusUnsupportedMediaType}
	}
	id, hash, err := g.forward(r, namespace)
	if err != nil {
		return blob.ID{}, err
	}
	if err := g.readBack(r.Context(), id, hash); err != nil {
		// Flattened, since a 404 here would not be about the request.
		return blob.ID{}, errors.New("the producer gave the id " + id.String() + ", which did not read back: " + err.Error())
	}
	return id, nil
}

// checkBodyIsTheBlob refuses a wrapping, which would be stored as part of the blob.
func checkBodyIsTheBlob(header http.Header) error {
	if strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "multipart/") {
		return errors.New("the gateway takes one blob as the whole body, not a multipart form: with curl, use --data-binary @FILE")
	}
	for _, encoding := range header.Values("Content-Encoding") {
		if encoding != "" && !strings.EqualFold(encoding, "identity") {
			return fmt.Errorf("the gateway does not undo the Content-Encoding %.40q: send the blob's own bytes, without that header", encoding)
		}
	}
	return nil
}

// forward holds the body only until the producer has answered, and keeps its hash.
func (g *Gateway) forward(r *http.Request, namespace blob.Namespace) (id blob.ID, hash [sha256.Size]byte, err error) {
	ctx, release := g.memory.open(r.Context())
	defer release()
	data, err := g.body(ctx, r)
	if err != nil {
		return id, hash, err
	}
	id, err = g.Producer.Submit(ctx, namespace, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), nil)
	if err == nil {
		return id, sha256.Sum256(data), nil
	}
	err = fmt.Errorf("the producer: %w", err)
	if errors.Is(err, publish.ErrTooLarge) {
		err = refusal{err, http.StatusRequestEntityTooLarge}
	}
	return id, hash, err
}

// UnsizedUploadCost is how many times MaxBlob an upload holds if it does not
// state its length: once as it comes in, and once put together.
const UnsizedUploadCost = 2

func (g *Gateway) body(ctx context.Context, r *http.Request) ([]byte, error) {
	tooLong := refusal{errLongBlob, http.StatusRequestEntityTooLarge}
	if r.ContentLength > g.MaxBlob {
		return nil, tooLong
	}
	cost := r.ContentLength
	if cost < 0 {
		cost = UnsizedUploadCost * g.MaxBlob
	}
	if err := memory.Claim(ctx, cost); err != nil {
		return nil, err
	}
	data, err := readBody(r, g.MaxBlob+1)
	if err != nil {
		return nil, badRequest(fmt.Errorf("the upload broke off, or outlasted --request-timeout: %w", err))
	}
	if int64(len(data)) > g.MaxBlob {
		return nil, tooLong
	}
	return data, nil
}

func readBody(r *http.Request, most int64) ([]byte, error) {
	if r.ContentLength < 0 {
		return io.ReadAll(io.LimitReader(r.Body, most))
	}
	data := make([]byte, r.ContentLength)
	_, err := io.ReadFull(r.Body, data)
	return data, err
}

// readBack tries until ctx ends, since relays get a block some time after the producer.
func (g *Gateway) readBack(ctx context.Context, id blob.ID, want [sha256.Size]byte) error {
	reading, release := g.memory.open(ctx)
	var last error
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		got := sha256.New()
		verdict, err := g.read(reading, got, nil, id)
		release()
		switch {
		case err == nil && !bytes.Equal(got.Sum(nil), want[:]):
			return errors.New("it holds other bytes")
		case err != nil && ctx.Err() != nil:
			last = cmp.Or(last, err) // the cause of the wait says more than its end
		case mayMend(verdict, err):
			last = err
		default:
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return fmt.Errorf("%w; %w", last, context.Cause(ctx))
		}
	}
}

// mayMend reports whether a read failed as it would if the relays were only behind.
func mayMend(verdict sampler.Verdict, err error) bool {
	switch verdict.Status {
	case sampler.StatusUnavailable, sampler.StatusUnreachable:
		return verdict.Stop == nil
	case "":
		return errors.Is(err, sampler.ErrNotFound) || errors.Is(err, sampler.ErrUnreachable) || errors.Is(err, sampler.ErrUnavailable)
	}
	return false
}

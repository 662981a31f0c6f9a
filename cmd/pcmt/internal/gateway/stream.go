package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
)

// watch sends a line for each block, and a last one for the error that ends it.
func (g *Gateway) watch(w http.ResponseWriter, r *http.Request) error {
	namespace, err := parseNamespace(r)
	if err != nil {
		return err
	}
	from, err := parseHeight("?from=", r.URL.Query().Get("from"))
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds lines back until its buffer is full
	if r.Method == http.MethodHead {
		return nil
	}

	ctx, stop := context.WithCancelCause(r.Context())
	out := &stream{gateway: g, w: w, end: stop}
	var keeper sync.WaitGroup
	defer keeper.Wait()
	defer stop(nil)
	defer context.AfterFunc(g.serving, func() { stop(errors.New("the gateway is shutting down")) })()
	out.sendText(nil) // the headers
	keeper.Go(func() { out.keepAlive(ctx) })

	reading, release := g.memory.open(ctx)
	defer release()
	for found, err := range g.client.Watch(reading, namespace, from, g.verifyOptions()) {
		if err != nil {
			_, line := inJSON(cmp.Or(context.Cause(ctx), err))
			out.sendText(line)
			break
		}
		out.send(result.OfBlobs(found).WriteJSON)
		release()
	}
	return nil
}

// A stream is an answer that goes on. It ends when its caller stops reading.
type stream struct {
	gateway *Gateway
	end     context.CancelCauseFunc

	mu sync.Mutex // keeps a keep-alive out of the middle of a line
	w  http.ResponseWriter
}

func (s *stream) send(write func(io.Writer) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gateway.allowWriting(s.w)
	if err := errors.Join(write(s.w), http.NewResponseController(s.w).Flush()); err != nil {
		s.end(err)
	}
}

func (s *stream) sendText(text []byte) {
	s.send(func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

// keepAlive keeps a proxy from closing the stream of an idle chain. It sends a
// space, which JSON allows before the next line's value. An empty line would fail
// a reader that parses each line.
func (s *stream) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(s.gateway.KeepAlive)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.sendText([]byte(" "))
		case <-ctx.Done():
			return
		}
	}
}

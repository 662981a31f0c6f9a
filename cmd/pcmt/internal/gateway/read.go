package gateway

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/ahead"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
)

var errLongBlob = errors.New("the blob is over the gateway's limit (--max-blob)")

// fetch is read for a caller's own request, which may be just ahead of the relays.
func (g *Gateway) fetch(ctx context.Context, w, proof io.Writer, id blob.ID) (sampler.Verdict, error) {
	verdict, err := ahead.Retry(ctx, g.client, id.Height, g.Timeout, func() (sampler.Verdict, error) {
		return g.read(ctx, w, proof, id)
	})
	if statusOf(err) == http.StatusNotFound {
		g.reportAbsent(id)
	}
	return verdict, err
}

// reportAbsent speaks up since ids come from the producer, so one that is absent
// nearly always means a wrong setting.
func (g *Gateway) reportAbsent(id blob.ID) {
	g.metrics.absent.Inc()
	g.metrics.absenceLog.Do(func() {
		g.Log.Warn("answered 404: the block has no such blob; if a rollup's node asked, check that --namespace is the batcher's",
			"namespace", id.Namespace.String(), "height", id.Height, "index", id.Index)
	})
}

// read writes a blob to w, whose bytes are good only if the error is nil. A 404
// needs the proof of absence that an available block gives.
func (g *Gateway) read(ctx context.Context, w, proof io.Writer, id blob.ID) (sampler.Verdict, error) {
	options := sampler.BlobOptions{VerifyOptions: g.verifyOptions(), Proof: proof}
	verdict, err := g.client.Blob(ctx, &cappedWriter{w, g.MaxBlob}, id, options)
	available := verdict.Status == sampler.StatusAvailable
	switch {
	case available && errors.Is(err, sampler.ErrNotFound):
		return verdict, refusal{err, http.StatusNotFound}
	case !available && err == nil:
		return verdict, notAvailable{verdict}
	}
	return verdict, result.WithLimit(err)
}

func (g *Gateway) verifyOptions() sampler.VerifyOptions {
	return sampler.VerifyOptions{FraudWait: g.Follow.FraudWait}
}

type cappedWriter struct {
	to   io.Writer
	room int64
}

func (c *cappedWriter) Write(p []byte) (int, error) {
	c.room -= int64(len(p))
	if c.room < 0 {
		return 0, errLongBlob
	}
	return c.to.Write(p)
}

// pieces hold a blob until its verdict is known. One growing buffer would take
// up to three times its length.
type pieces struct {
	net.Buffers
	length int
}

func (p *pieces) Write(piece []byte) (int, error) {
	p.Buffers = append(p.Buffers, bytes.Clone(piece))
	p.length += len(piece)
	return len(piece), nil
}

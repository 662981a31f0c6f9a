package watcher

import (
	"context"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/internal/limits"
)

// historyShare is how many of the history workers a download counts for. Small blocks
// cost only round trips, so many overlap. Large ones would crowd the link and the disk.
func historyShare(length int64) int64 {
	switch {
	case length <= 256<<10:
		return 1
	case length <= 32<<20:
		return historyWorkers / 8
	}
	return historyWorkers / 4
}

// A pacedTransport keeps each connection under a default relay's request rate. Past
// that, a relay refuses requests, and then hangs up.
type pacedTransport struct{ sampler.Transport }

func (t pacedTransport) Dial(ctx context.Context, url string) (sampler.Conn, error) {
	conn, err := t.Transport.Dial(ctx, url)
	if err != nil {
		return nil, err
	}
	// Half of the relay's allowance for a burst is left for requests that bunch up on the way.
	allowed := limits.Default.RequestRate
	paced := &pacedConn{Conn: conn, allowance: rate.NewLimiter(rate.Limit(allowed)*0.98, allowed/2)}
	paced.life, paced.end = context.WithCancel(context.Background())
	return paced, nil
}

type pacedConn struct {
	sampler.Conn
	allowance *rate.Limiter
	life      context.Context
	end       context.CancelFunc
}

func (c *pacedConn) Send(message []byte) error {
	if err := c.allowance.Wait(c.life); err != nil {
		return err
	}
	return c.Conn.Send(message)
}

func (c *pacedConn) Close() error {
	c.end()
	return c.Conn.Close()
}

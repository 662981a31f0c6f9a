package node

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/internal/redact"
	"github.com/pcmt/pcmt/server/internal/producer"
)

const (
	// peerTimeout is how long a peer has to answer. Every peer gets all of it, since
	// the quickest could be one that is behind, or lying.
	peerTimeout = 10 * time.Second
	peerPause   = time.Second
)

// A consultation asks each peer, until it has answered once, whether the store is
// the whole chain. The producer is held until the first has.
type consultation struct {
	node       *Node
	unanswered []string
	warned     bool
}

// consultPeers makes one round before the node serves, so that a stale store is
// refused at start. If a peer is down, the node serves reads and goes on asking.
func (n *Node) consultPeers(ctx context.Context) error {
	n.Producer.Hold()
	c := &consultation{node: n, unanswered: n.config.Peers}
	if err := c.round(ctx); err != nil {
		return err
	}
	n.tasks.Go(func() {
		for len(c.unanswered) > 0 {
			select {
			case <-time.After(peerPause):
			case <-n.life.Done():
				return
			}
			if err := c.round(n.life); err != nil {
				n.Producer.Hold()
				n.end(err)
				return
			}
		}
	})
	return nil
}

// round returns an error only if the producer cannot go on.
func (c *consultation) round(ctx context.Context) error {
	n := c.node
	failures := c.askAll(ctx)
	var silent []string
	for i, peer := range c.unanswered {
		switch err := failures[i]; {
		case errors.Is(err, producer.ErrStale):
			return err
		case err != nil:
			silent = append(silent, peer)
			if !c.warned {
				n.Log.Warn("a --peer has not answered, and will be asked until it does", "peer", redact.URL(peer), "error", err)
			}
		}
	}
	c.unanswered, c.warned = silent, true
	if err := ctx.Err(); err != nil {
		return err
	}

	someAnswered := slices.Contains(failures, nil)
	if isHeld := n.Producer.Ready() != nil; !isHeld || !someAnswered {
		return nil
	}
	n.Log.Info("no peer that answered has a header which the store lacks, so signing begins", "height", n.Length())
	n.Producer.Release()
	return n.beginSigning(ctx)
}

func (c *consultation) askAll(ctx context.Context) []error {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	failures := make([]error, len(c.unanswered))
	var asking sync.WaitGroup
	for i, peer := range c.unanswered {
		asking.Go(func() { failures[i] = c.node.Producer.Consult(ctx, peer) })
	}
	asking.Wait()
	return failures
}

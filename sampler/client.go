package sampler

import (
	"context"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/loop"
	"github.com/pcmt/pcmt/verifier"
)

// A Client samples blocks from relays. It is safe for concurrent use.
type Client struct {
	loop *loop.Loop

	// These are from the Config.
	confidence float64
	budget     int64
	pin        *verifier.Chain
	checkpoint *core.Header
}

// New starts connecting to the relays, and keeps reconnecting until Close.
func New(config Config) (*Client, error) {
	config = config.withDefaults()
	if err := config.check(); err != nil {
		return nil, err
	}
	settings, err := config.forLoop()
	if err != nil {
		return nil, err
	}
	return &Client{
		loop:       loop.Start(settings),
		confidence: config.Confidence,
		budget:     config.Budget,
		pin:        settings.Pin,
		checkpoint: settings.Checkpoint,
	}, nil
}

// Close drops the connections and fails pending calls with ErrClosed. It waits up
// to a timeout for storage. No event follows it.
func (c *Client) Close() error {
	c.loop.Close()
	return nil
}

// Flush waits until the samples that were verified have reached every relay that
// lacks their block, or that relay has all but stalled for a timeout. A program
// that is about to exit should call it before Close.
func (c *Client) Flush(ctx context.Context) error { return c.loop.Flush(ctx) }

// CheckProof verifies a fraud proof that came from anywhere. If it convicts, the
// client holds that against the block from then on.
func (c *Client) CheckProof(proof []byte) (verifier.Conviction, error) {
	conviction, err := verifier.Proof(proof)
	if err == nil {
		c.loop.Convict(conviction, proof)
	}
	return conviction, err
}

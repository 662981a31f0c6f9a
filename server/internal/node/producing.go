package node

import (
	"context"
	"crypto/ed25519"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/producer"
)

// newProducer comes before the check of the store against the pin, because it can
// say what to type, and because its key is the pin if none was given.
func (n *Node) newProducer(ctx context.Context) (err error) {
	c := &n.config
	if c.Key == nil {
		return nil
	}
	n.Producer, err = producer.New(ctx, n.Catalog, producer.Config{
		Keys: append([]ed25519.PrivateKey{c.Key}, c.MoreKeys...), Chain: c.Pin, Format: c.Format, RewindTime: c.RewindTime,
	})
	if err != nil {
		return err
	}
	c.Pin = n.Producer.Chain()
	return nil
}

func (n *Node) startProducer(ctx context.Context) error {
	if n.Producer == nil {
		return nil
	}
	n.Metrics.GaugeFunc("clock_error_seconds", "How far the clock had jumped forward, or was behind the chain, at the last header.",
		func() float64 { return n.Producer.ClockError().Seconds() })
	if err := n.Producer.CheckClock(ctx); err != nil {
		return err
	}
	if n.config.Batching.BlockTime > 0 {
		n.startBatcher()
	}
	if len(n.config.Peers) > 0 {
		return n.consultPeers(ctx)
	}
	return n.beginSigning(ctx)
}

// beginSigning signs what needs no upload.
func (n *Node) beginSigning(ctx context.Context) error {
	if err := n.Producer.BeginKey(ctx); err != nil {
		return err
	}
	for _, commitment := range n.files {
		if err := n.signFile(ctx, commitment); err != nil {
			return err
		}
	}
	n.every(refreshEvery, "sign a new key's first block", n.Producer.BeginKey)
	return nil
}

// signFile leaves a stored copy alone, since it may be better than the file.
func (n *Node) signFile(ctx context.Context, commitment core.Hash) error {
	stored, err := n.StoresTree(ctx, commitment)
	if err != nil {
		return err
	}
	if stored {
		_, err = n.Producer.Sign(ctx, commitment)
		return err
	}
	file, err := n.OpenTree(ctx, commitment)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = n.Producer.Import(ctx, file, file.Size())
	return err
}

func (n *Node) startBatcher() {
	config, m := n.config.Batching, n.Metrics
	n.batcher = producer.NewBatcher(n.Producer, config)
	n.tasks.Go(func() { n.batcher.Run(n.life) })
	for flag, value := range map[string]int64{"max-namespace": config.NamespaceBytes, "max-waiting": config.WaitingBytes, "max-waiting-blobs": int64(config.WaitingBlobs)} {
		m.Limits.WithLabelValues(flag).Set(float64(value))
		m.Refusals.WithLabelValues(flag)
	}
	m.GaugeFunc("waiting_blobs", "The part of --max-waiting-blobs in use.", func() float64 {
		blobs, _ := n.batcher.Waiting()
		return float64(blobs)
	})
	m.GaugeFunc("waiting_bytes", "The part of --max-waiting in use.", func() float64 {
		_, bytes := n.batcher.Waiting()
		return float64(bytes)
	})
}

// Hurry seals blobs without waiting for the block time, so that a shutdown can
// answer their senders.
func (n *Node) Hurry() {
	if n.batcher != nil {
		n.batcher.Hurry()
	}
}

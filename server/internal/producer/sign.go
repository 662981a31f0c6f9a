package producer

import (
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

const (
	// signTries allows for a head that moved after a write which seemed to fail.
	signTries    = 3
	storeTimeout = time.Minute
)

// Sign gives a block a header, unless it has one. The store alone says which
// height is next, and a header leaves this function only once it is stored.
func (p *Producer) Sign(ctx context.Context, commitment core.Hash) (core.Header, error) {
	p.signing.Lock()
	defer p.signing.Unlock()
	// A publisher that hangs up must not leave a write half done.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
	defer cancel()
	header, err := p.sign(ctx, commitment)
	if err != nil {
		return core.Header{}, err
	}
	if err := p.beginKey(ctx); err != nil {
		p.catalog.Log.Error("cannot sign the new key's first block yet", "error", err)
	}
	return header, nil
}

// sign is for callers that hold p.signing.
func (p *Producer) sign(ctx context.Context, commitment core.Hash) (header core.Header, err error) {
	if err := p.Ready(); err != nil {
		return core.Header{}, err
	}
	for range signTries {
		err = p.twice(func() error {
			header, err = p.signOnce(ctx, commitment)
			return err
		})
		if !errors.Is(err, store.ErrHeightTaken) {
			break
		}
	}
	return header, err
}

func (p *Producer) signOnce(ctx context.Context, commitment core.Hash) (core.Header, error) {
	// The head comes first: a header that lands after it makes the write fail,
	// and one that landed before it is found by its commitment.
	head, err := p.catalog.HeadOf(ctx, p.chain)
	if err != nil {
		return core.Header{}, err
	}
	existing, err := p.catalog.HeaderOf(ctx, commitment)
	if err != nil {
		return core.Header{}, err
	}
	if existing != nil {
		return *existing, nil
	}
	header := core.Header{ChainID: p.chain.ID, Height: heightAfter(head), Time: p.date(head), Commitment: commitment}
	if head != nil {
		header.Parent = head.Hash()
	}
	key, err := p.keyFor(header.Height)
	if err != nil {
		return core.Header{}, err
	}
	copy(header.Signature[:], p.steps.sign(key, header.Signed()))
	if err := p.checkHeader(header, head, commitment); err != nil {
		return core.Header{}, err
	}
	if err := p.catalog.AddHeader(ctx, header); err != nil {
		return core.Header{}, err
	}
	p.catalog.Metrics.Published.Inc()
	p.catalog.Log.Info("published", "height", header.Height, "commitment", commitment)
	return header, nil
}

// heightAfter takes nil for the head of an empty chain.
func heightAfter(head *core.Header) uint64 {
	if head == nil {
		return 0
	}
	return head.Height + 1
}

package watcher

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/store"
)

const (
	// headerWait is how long an opening waits for its block's header. It is a
	// little less than the least that a client waits for the answer.
	headerWait = 750 * time.Millisecond
	// plausibleLead is how far an adopted header may be ahead of the followed relays.
	// Its time is not judged: a client accepts any that a later header builds on.
	plausibleLead = 1 << 20
)

var errNoHeader = fmt.Errorf("no header: %w", store.ErrNotFound)

// awaitClaim allows for a client that heard of the block before the watcher did.
// Waiting costs only that client, where a shared holding area could be flooded.
func (w *Watcher) awaitClaim(ctx context.Context, put wire.PutOpening, mayWait bool) (*claim, error) {
	c, err := w.claimFor(ctx, put)
	if !mayWait || !errors.Is(err, errNoHeader) {
		return c, err
	}
	ctx, cancel := context.WithTimeout(ctx, headerWait)
	defer cancel()
	for {
		b, arrival := w.lookUp(put.Commitment)
		if b != nil {
			return b.renewedClaim(), nil
		}
		if !await(ctx, arrival) {
			return nil, err
		}
	}
}

// claimFor says why the watcher wants an opening's block, or returns
// store.ErrNotFound. A header may come with the opening, since a producer can show
// it to light clients alone.
func (w *Watcher) claimFor(ctx context.Context, put wire.PutOpening) (*claim, error) {
	b, _ := w.lookUp(put.Commitment)
	shown := w.showsHeader(put, b)
	if shown {
		w.meet(ctx, *put.Header)
	}
	if b != nil {
		return b.renewedClaim(), nil
	}
	if stored, err := w.StoresTree(ctx, put.Commitment); err != nil {
		return nil, err
	} else if stored || w.IsConvicted(put.Commitment) {
		return nil, store.ErrNotFound
	}
	header, err := w.StoredHeaderOf(ctx, put.Commitment)
	switch {
	case err != nil:
		return nil, err
	case header != nil && (!shown || put.Header.Height <= header.Height): // a block that is signed again is new
		return revived.claim(*header), w.stillAudits(ctx, header.Height)
	case !shown:
		return nil, errNoHeader
	case put.Header.Height < w.config.From:
		return nil, store.ErrNotFound
	case put.Header.Height > w.known()+plausibleLead:
		return nil, limits.Refuse(wire.Failed, "implausible-header", fmt.Sprintf("header %d is too far ahead of the chain, which has %d", put.Header.Height, w.known()))
	}
	return adopted.claim(*put.Header), nil
}

// showsHeader reports whether an opening brings a header of its block that counts. The
// block is nil unless it is pending.
func (w *Watcher) showsHeader(put wire.PutOpening, b *block) bool {
	switch {
	case put.Header == nil || put.Header.Commitment != put.Commitment:
		return false
	case b != nil && b.header() == *put.Header:
		return false // it has been met
	}
	return !w.retired(*put.Header) && w.config.Chain.Header(*put.Header) == nil
}

// stillAudits takes up again a block of the chain that was passed over, but not
// one that retention has dropped here.
func (w *Watcher) stillAudits(ctx context.Context, height uint64) error {
	if height < w.config.From {
		return store.ErrNotFound
	}
	if height < w.pruning.reached.Load() {
		return nil
	}
	from, err := w.kept.From(ctx)
	if err == nil && height < max(from, w.dropped.Load()) {
		return store.ErrNotFound
	}
	return err
}

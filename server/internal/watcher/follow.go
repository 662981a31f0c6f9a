package watcher

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

const (
	// maxBacklog is how many headers may wait to be stored. Past it, following pauses.
	maxBacklog = 4096
	// holdBack is how long a header waits for the first try at its block. A client
	// that saw it sooner would find the block unavailable here.
	holdBack = 2 * time.Second
)

type announcement struct {
	header core.Header
	block  *block // nil below Config.From
}

// follow fails only if the store is new and no relay serves the chain.
func (w *Watcher) follow() error {
	for {
		ctx, pause := context.WithCancel(w.life)
		w.pause.Store(&pause)
		tip := w.tip.Load()
		err := w.client.Follow(ctx, sampler.FollowOptions{
			Producer: w.config.Chain.Producer, Later: w.config.Chain.Later, ChainID: w.config.Chain.ID,
			Checkpoint: tip, Archive: true,
			ClockTolerance: math.MaxInt64, // whatever links is audited, since clients pass what builds on it
		})
		paused := ctx.Err() != nil
		pause()
		switch {
		case w.life.Err() != nil:
			return nil //nolint:nilerr // it was told to stop
		case paused:
			w.warn("following waits for the audit to catch up", "headers", maxBacklog)
			for len(w.backlog) > maxBacklog/2 && sleep(w.life, 100*time.Millisecond) {
				continue
			}
		case tip == nil && errors.Is(err, verifier.ErrOtherChain):
			return fmt.Errorf("%w (check --producer and --chain-id)", err)
		default:
			w.Log.Error("cannot follow the chain", "error", err)
			sleep(w.life, 10*time.Second)
		}
	}
}

// next is the lowest height that is news.
func (w *Watcher) next() uint64 {
	if tip := w.tip.Load(); tip != nil {
		return tip.Height + 1
	}
	return 0
}

// known counts the headers that the followed relays are known to have.
func (w *Watcher) known() uint64 { return max(w.next(), w.scouted.Load()) }

func (w *Watcher) handleHeader(header core.Header) {
	if header.Height != w.next() {
		return
	}
	if tip := w.tip.Load(); tip != nil && verifier.Child(*tip, header) != nil {
		return // a stored header is never taken back, so the link is checked here too
	}
	if len(w.backlog) == maxBacklog {
		(*w.pause.Load())()
		return
	}
	key := w.currentKey()
	w.tip.Store(&header)
	if w.currentKey() > key {
		w.retireEarlierKeys(header)
	}
	w.makeWay()
	if ahead := time.Until(time.UnixMilli(header.Time)); ahead > sampler.DefaultClockTolerance {
		w.warn("a header is dated ahead: this machine's clock is slow, or the producer's is fast", "height", header.Height, "ahead", ahead.Round(time.Second))
	}
	a := announcement{header: header}
	if header.Height >= w.config.From {
		a.block = w.track(newBlock(w.life, linked.claim(header)), w.firstTries)
		a.block.backlogged.Add(1)
	}
	w.meet(w.life, header)
	if w.backlog <- a; len(w.backlog) > headWindow {
		signal(w.behind)
	}
}

func (w *Watcher) announceAll() {
	for {
		select {
		case a := <-w.backlog:
			w.announce(a)
		case <-w.life.Done():
			return
		}
	}
}

// announce stores headers in order. The chain has no gaps, so it cannot give up.
func (w *Watcher) announce(a announcement) {
	if a.block != nil {
		defer a.block.backlogged.Add(-1)
		a.block.awaitFirstTry()
	}
	for pause := time.Second; w.life.Err() == nil; pause = min(2*pause, 10*time.Second) {
		err := w.noteIfWanted(a.block)
		if err == nil {
			err = w.AddHeader(w.life, a.header)
		}
		if err == nil || w.life.Err() != nil {
			break
		}
		w.Log.Error("cannot store a header", "height", a.header.Height, "error", err)
		sleep(w.life, pause)
	}
	w.compareStored(a.header)
}

func (b *block) awaitFirstTry() {
	if await(b.ctx, b.begun) {
		ctx, cancel := context.WithDeadline(b.ctx, b.began.Add(holdBack))
		defer cancel()
		await(ctx, b.tried)
	}
}

// noteIfWanted goes before the header, so that a restart finds the block unfinished.
func (w *Watcher) noteIfWanted(b *block) error {
	if b == nil {
		return nil
	}
	b.storing.Lock()
	defer b.storing.Unlock()
	if b.ctx.Err() != nil && !b.putOff.Load() {
		return w.life.Err()
	}
	if stored, err := w.StoresTree(w.life, b.commitment); stored || err != nil {
		return err
	}
	b.noted = true
	return w.Want(w.life, b.commitment)
}

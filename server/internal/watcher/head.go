package watcher

import (
	"context"
	"sync"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

// headWindow is the blocks that followers sample, which have workers of their own.
const headWindow = sampler.DefaultWindow

func (w *Watcher) nearHead(height uint64) bool { return height+headWindow >= w.known() }

// tryNew works on a block only for as long as it is near the head.
func (w *Watcher) tryNew(b *block) {
	turn, end := context.WithCancel(b.ctx)
	defer end()
	w.turns.Store(b, end)
	defer w.turns.Delete(b)
	if w.nearHead(b.height()) {
		w.try(turn, b, newBlockTry)
	} else {
		w.requeue(w.history, 0, b)
	}
}

// makeWay ends the turns of the blocks that the head has left behind.
func (w *Watcher) makeWay() {
	for b, end := range w.turns.Range {
		if !w.nearHead(b.(*block).height()) {
			end.(context.CancelFunc)()
		}
	}
}

// scout audits the head while the chain is still being copied, which can take hours.
// Each followed relay is asked apart, so that a slow one holds up no other's head.
func (w *Watcher) scout() {
	for await(w.life, w.behind) {
		behind, caughtUp := context.WithCancel(w.life)
		var scouts sync.WaitGroup
		for _, relay := range w.config.Relays {
			scouts.Go(func() { w.scoutRelay(behind, relay) })
		}
		for sleep(w.life, shortestPause) && w.Length()+headWindow < w.known() {
			continue
		}
		caughtUp()
		scouts.Wait()
		w.scouted.Store(0)
	}
}

// scoutRelay needs a client of its own: the watcher's reports no header until it has
// linked all below. That one also reports whatever is wrong with the relay.
func (w *Watcher) scoutRelay(ctx context.Context, relay string) {
	config := w.clientConfig()
	config.Relays, config.Chain = []string{relay}, w.config.Chain
	client, err := sampler.New(config)
	if err != nil {
		w.Log.Error("cannot look ahead to the head of the chain", "error", err)
		return
	}
	defer client.Close()
	var seen uint64 // the length of the relay's chain at the last look
	for ; ctx.Err() == nil; sleep(ctx, shortestPause) {
		head, err := client.Head(ctx)
		if err != nil || head.Height < seen {
			continue
		}
		w.noteScouted(head.Height + 1)
		w.adoptWindow(ctx, client, head, seen)
		seen = head.Height + 1
	}
}

func (w *Watcher) noteScouted(length uint64) {
	for {
		longest := w.scouted.Load()
		if length <= longest || w.scouted.CompareAndSwap(longest, length) {
			break
		}
	}
	w.makeWay()
}

// adoptWindow makes the blocks near the head pending, from a header down to a height.
func (w *Watcher) adoptWindow(ctx context.Context, client *sampler.Client, header core.Header, lowest uint64) {
	wanted := func(height uint64) bool {
		return height >= max(lowest, w.config.From, w.next()) && w.nearHead(height)
	}
	for wanted(header.Height) {
		w.meet(ctx, header)
		w.track(newBlock(w.life, adopted.claim(header)), w.firstTries)
		if header.Height == 0 || !wanted(header.Height-1) {
			return
		}
		var err error
		if header, err = client.Header(ctx, header.Height-1); err != nil {
			return
		}
	}
}

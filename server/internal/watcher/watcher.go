// Package watcher is the full node. It follows a chain, decodes every block with
// every check, stores the repaired tree or the fraud proof, and spreads the proof.
// docs/watchers.md lists its bounds.
package watcher

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/verifier"
)

// DefaultQuota is the default of Config.Quota.
const DefaultQuota = 4 << 30

// trustedLength is the longest block that clients accept without asking whether it was audited.
const trustedLength = 256 << 20

// Each kind of work has workers of its own, so that neither a long history nor any
// number of bad blocks delays a new block, or its proof.
const (
	newWorkers      = 8
	historyWorkers  = 32 // see historyShare
	retryWorkers    = 4
	parallelDecodes = 2
)

// Config sets up a Watcher.
type Config struct {
	Relays []string
	Chain  verifier.Chain
	// From is the lowest height to audit. The headers below it are only copied.
	From uint64
	// MaxBlock is the longest block to audit, by default that of limits.Default.
	MaxBlock int64
	// Quota bounds the bytes held of blocks that do not decode yet.
	Quota int64
	// Transport is by default native.Transport.
	Transport sampler.Transport
	// Timeout is as in sampler.Config.
	Timeout time.Duration
	// OnOutcome, if set, hears what becomes of each block. It must not block.
	OnOutcome func(Outcome)
}

// A Status is what a watcher has found a block to be.
type Status string

// The statuses. The last two may give way to another.
const (
	Decoded     Status = "decoded"
	Convicted   Status = "convicted"
	Undecodable Status = "undecodable" // reported once
	Unaudited   Status = "unaudited"   // pruned by the followed relays, or past a bound
)

// An Outcome is a watcher's conclusion about a block.
type Outcome struct {
	Header core.Header
	Status Status
	Proof  []byte // if convicted
	Err    error  // if undecodable, or past a bound
}

// A Watcher does its work in Run.
type Watcher struct {
	*catalog.Catalog
	config      Config
	client      *sampler.Client
	kept        *catalog.Kept
	dropped     atomic.Uint64 // retention has got this far in this run, where kept stops at the first block left
	pools       *pools
	pruning     pruning
	ahead       ahead
	decoding    *semaphore.Weighted
	historyRoom *semaphore.Weighted
	warnings    sync.Map // a *rate.Limiter for each message

	life context.Context
	end  context.CancelCauseFunc

	upstreams map[string]bool             // those connected, and whether they serve another chain; for events only
	tip       atomic.Pointer[core.Header] // the last to enter the backlog
	backlog   chan announcement
	pause     atomic.Pointer[context.CancelFunc] // ends the current call of Follow
	behind    chan struct{}                      // wakes the scout
	scouted   atomic.Uint64                      // the length of the chain, as the scouts last saw it
	turns     sync.Map                           // ends the turn of each block that a worker for new ones is on

	firstTries, history, retries, decodes *queue[*block]
	convictions, spreads, respreads       *queue[core.Hash]
	reaudits                              *queue[core.Hash]
	owed                                  sync.Map // since when, for each proof that is being spread

	mu       sync.Mutex
	pending  map[core.Hash]*block
	unlinked map[*block]struct{} // those of them that are adopted or revived
	arrival  chan struct{}       // closed and replaced when a block becomes pending
}

// New starts connecting to the relays. The catalog must be pinned to the same chain.
func New(ctx context.Context, c *catalog.Catalog, config Config) (*Watcher, error) {
	w := newWatcher(c, config)
	err := w.resume(ctx)
	if err == nil {
		config := w.clientConfig()
		config.OnEvent = w.handle
		w.client, err = sampler.New(config)
	}
	if err != nil {
		w.end(err)
		return nil, err
	}
	if w.config.MaxBlock < trustedLength {
		w.Log.Warn("--max-block is under 256 MiB: clients that name no watchers count on every watcher to audit blocks up to that length, and will accept a longer one than this watcher audits", "max-block", w.config.MaxBlock)
	}
	c.Metrics.GaugeFunc("watcher_behind_headers", "Headers that a followed relay is known to have, and that are not stored here yet.", func() float64 {
		length := c.Length() // first, since the other only runs ahead of it
		return float64(w.known() - length)
	})
	c.Listen(func(news wire.Message) {
		if m, ok := news.(wire.Proof); ok {
			commitment, _ := core.Accused(m.Proof) // it has been verified
			w.convictions.add(commitment)
		}
	})
	return w, nil
}

func newWatcher(c *catalog.Catalog, config Config) *Watcher {
	if config.Transport == nil {
		config.Transport = native.Transport{}
	}
	if config.OnOutcome == nil {
		config.OnOutcome = func(Outcome) {}
	}
	config.Timeout = cmp.Or(config.Timeout, sampler.DefaultTimeout)
	config.MaxBlock = cmp.Or(config.MaxBlock, limits.Default.BlockBytes)
	w := &Watcher{
		Catalog: c, config: config, kept: catalog.NewKept(c), decoding: semaphore.NewWeighted(parallelDecodes),
		historyRoom: semaphore.NewWeighted(historyWorkers),
		ahead:       ahead{byHeight: map[uint64]core.Header{}}, reaudits: newQueue[core.Hash](),
		upstreams: map[string]bool{}, backlog: make(chan announcement, maxBacklog), behind: make(chan struct{}, 1),
		firstTries: newQueue[*block](), history: newQueue[*block](), retries: newQueue[*block](), decodes: newQueue[*block](),
		convictions: newQueue[core.Hash](), spreads: newQueue[core.Hash](), respreads: newQueue[core.Hash](),
		pending: map[core.Hash]*block{}, unlinked: map[*block]struct{}{}, arrival: make(chan struct{}),
	}
	w.pools = &pools{catalog: c, quota: cmp.Or(config.Quota, DefaultQuota), warn: w.warn, byBlock: map[*block]*pool{}}
	w.life, w.end = context.WithCancelCause(context.Background())
	return w
}

func (w *Watcher) clientConfig() sampler.Config {
	return sampler.Config{Relays: w.config.Relays, Transport: pacedTransport{w.config.Transport}, Timeout: w.config.Timeout}
}

// resume takes up what the last run left unfinished.
func (w *Watcher) resume(ctx context.Context) error {
	head, err := w.HeadOf(ctx, w.config.Chain)
	if err != nil {
		return err
	}
	w.tip.Store(head)
	convicted, err := w.Store.Convicted(ctx)
	if err != nil {
		return err
	}
	for _, commitment := range convicted {
		w.owe(commitment, w.respreads)
	}
	wanted, err := w.Wanted(ctx)
	for _, commitment := range wanted {
		w.trackStored(ctx, commitment, func(b *block) { b.noted = true })
	}
	return err
}

// Run works until ctx ends, and then releases everything. It fails only if the
// store is new and no relay serves the chain, which means a wrong key or chain id.
func (w *Watcher) Run(ctx context.Context) error {
	stop := context.AfterFunc(ctx, func() { w.end(nil) })
	defer stop()
	var workers sync.WaitGroup
	workers.Go(w.scout)
	workers.Go(w.announceAll)
	w.firstTries.serve(w.life, &workers, newWorkers, w.tryNew)
	w.history.serve(w.life, &workers, historyWorkers, func(b *block) { w.try(b.ctx, b, historyTry) })
	w.retries.serve(w.life, &workers, retryWorkers, func(b *block) { w.try(b.ctx, b, retry) })
	w.decodes.serve(w.life, &workers, 1, w.decodeSamples)
	w.reaudits.serve(w.life, &workers, 1, w.reaudit)
	w.convictions.serve(w.life, &workers, 1, w.handleConviction)
	w.spreads.serve(w.life, &workers, newWorkers, func(c core.Hash) { w.spread(c, false) })
	w.respreads.serve(w.life, &workers, retryWorkers, func(c core.Hash) { w.spread(c, true) })
	err := w.follow()
	w.end(nil)
	workers.Wait()
	_ = w.client.Close()
	for _, b := range w.pendingBlocks() {
		w.remove(b)
	}
	return err
}

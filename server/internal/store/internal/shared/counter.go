package shared

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

const (
	censusNote = "census"
	// A store is counted quickly the first time, and after that at one page in each
	// countEvery, whatever it holds. A tally that has changed is saved as often.
	firstCountEvery = 100 * time.Millisecond
	countEvery      = time.Minute
	// unsavedBytes bounds how far a kill leaves the total out, however large the trees.
	unsavedBytes = 64 << 20
	// brief is as long as the census may hold up opening, closing or a deletion.
	brief = 2 * time.Second
)

// A Counter runs a Census in the background, and keeps it in a note.
type Counter struct {
	Census
	// Set these before Start.
	Notes store.NoteStore
	List  func(ctx context.Context, after string) (store.Page, error)
	// Length returns the length of the chain, which is saved with the tally. It may be nil.
	Length   func() uint64
	ReadOnly bool // a replica only reads what the writer saves
	Logger   *slog.Logger

	saving  sync.Mutex // orders the writes of the note
	saved   atomic.Pointer[savedCensus]
	stop    context.CancelFunc
	running sync.WaitGroup
}

type savedCensus struct {
	Tally
	ChainLength uint64 `json:"chain_length"`
}

// Load reads the note, and returns the length that the chain had when it was saved.
func (c *Counter) Load(ctx context.Context) (chainLength uint64, err error) {
	saved, found, err := store.LoadNote[savedCensus](ctx, c.Notes, censusNote)
	c.saved.Store(&saved)
	if found {
		c.restore(saved.Tally)
	}
	return saved.ChainLength, err
}

// Start follows Load. A store that fits in one page is counted before it returns.
func (c *Counter) Start(ctx context.Context) {
	if c.Stats().Trees < store.PageTrees {
		soon, cancel := context.WithTimeout(ctx, brief)
		defer cancel()
		_ = c.CountPage(soon, c.List) // run tries again, and says what is wrong
	}
	life, stop := context.WithCancel(context.Background())
	c.stop = stop
	c.running.Go(func() { c.run(life) })
}

func (c *Counter) run(life context.Context) {
	due := time.Now().Add(countEvery)
	for pause := firstCountEvery; ; {
		select {
		case <-time.After(pause):
		case <-life.Done():
			return
		}
		isDue := time.Now().After(due)
		if isDue {
			due = time.Now().Add(countEvery)
		}
		err := c.step(life, isDue)
		switch {
		case err != nil && life.Err() == nil:
			c.Logger.Warn("cannot bring the count of trees up to date", "error", err)
			pause = countEvery
		case c.Stats().Counting:
			pause = firstCountEvery
		default:
			pause = time.Second
		}
	}
}

func (c *Counter) step(ctx context.Context, isDue bool) error {
	if c.ReadOnly {
		if !isDue {
			return nil
		}
		_, err := c.Load(ctx)
		return err
	}
	if isDue || c.Stats().Counting {
		if err := c.CountPage(ctx, c.List); err != nil {
			return err
		}
	}
	if isDue || c.growth() > unsavedBytes {
		return c.save(ctx)
	}
	return nil
}

// growth is the change in the total since it was saved.
func (c *Counter) growth() int64 { return c.Tally().Total.Bytes - c.saved.Load().Total.Bytes }

// Replace is the Census's, but saves a large fall before it returns. After a kill, a
// total that was too high would cost young trees their place.
func (c *Counter) Replace(commitment core.Hash, before, after *store.TreeInfo) {
	c.Census.Replace(commitment, before, after)
	if c.growth() < -unsavedBytes {
		c.saveSoon()
	}
}

func (c *Counter) saveSoon() {
	soon, cancel := context.WithTimeout(context.Background(), brief)
	defer cancel()
	if err := c.save(soon); err != nil {
		c.Logger.Warn("cannot save the count of trees", "error", err)
	}
}

func (c *Counter) save(ctx context.Context) error {
	c.saving.Lock()
	defer c.saving.Unlock()
	current := savedCensus{Tally: c.Tally()}
	if c.Length != nil {
		current.ChainLength = c.Length()
	}
	if current == *c.saved.Load() {
		return nil
	}
	if err := store.SaveNote(ctx, c.Notes, censusNote, current); err != nil {
		return err
	}
	c.saved.Store(&current)
	return nil
}

// Stop saves the tally. It does nothing unless the Counter is running.
func (c *Counter) Stop() {
	if c.stop == nil {
		return
	}
	c.stop()
	c.running.Wait()
	c.stop = nil
	if !c.ReadOnly {
		c.saveSoon()
	}
}

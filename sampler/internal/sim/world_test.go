package sim

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

// A world is a producer, some relays, a storage and a user's sessions. A schedule or a
// transcript says what each of them does.
type world struct {
	scheduler
	random     *rand.Rand
	timeout    time.Duration // of every session
	over       bool
	goroutines int // before it began

	producer *producer
	relays   []*relay
	storage  *storage
	sessions []*session // every one so far
	follows  []*follow  // likewise

	shown shown
	facts map[*block]*facts

	narrator *narrator // nil in a schedule
	cast     string
	entries  []entry
	idle     int // of the last entries, those spent waiting in vain for what is owed
	tally    *tally
	tested   map[promise]bool
	failure  *failure
}

// inWorld makes a world, lets play act in it, and returns it once it has ended.
func inWorld(t *testing.T, seed uint64, counts *tally, play func(*testing.T, *world)) *world {
	w := &world{
		random: rand.New(rand.NewPCG(seed, 0)), timeout: sampler.DefaultTimeout,
		shown: newShown(), facts: map[*block]*facts{}, tally: counts, tested: map[promise]bool{},
	}
	w.storage = &storage{world: w, records: map[place][]byte{}, order: map[string][]place{}}
	w.producer = &producer{
		world: w, main: &line{name: "main"},
		signed: map[core.Header]*header{}, made: map[*design]int{}, cheated: map[key]bool{},
	}
	func() {
		// A bubble panics if it ends with goroutines blocked.
		defer func() {
			if leak := recover(); leak != nil {
				w.expect(closeIsFinal, false, "%v", leak)
			}
		}()
		synctest.Test(t, func(t *testing.T) {
			cryptotest.SetGlobalRandom(t, seed)
			w.goroutines = runtime.NumGoroutine()
			defer w.tearDown()
			play(t, w)
		})
	}()
	return w
}

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

func (w *world) upTo(d time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(max(d, 0)) + 1))
}

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

func (w *world) runUntil(end moment) { w.runWhile(end, func() bool { return true }) }

func (w *world) runWhile(end moment, busy func() bool) {
	w.quiesce()
	for w.failure == nil && busy() && w.step(end) {
		w.judgeFootprint()
	}
}

// The longest that a client may take over one thing once all is calm: it must find out
// that a link is dead, wait out its backoff, and then try a block again.
const recovery = 3 * time.Minute

// collectDebts runs until nothing is owed, or one thing has been for too long.
func (w *world) collectDebts() {
	var oldest dated[failure]
	var logged int
	for pause := w.timeout / 4; w.failure == nil; pause = min(2*pause, 30*time.Second) {
		owed := w.owed()
		switch {
		case owed == nil:
			return
		case *owed != oldest.value:
			oldest = dated[failure]{*owed, w.now}
			logged = len(w.entries)
		case w.now > oldest.at+recovery:
			w.failure = owed
			w.idle = len(w.entries) - logged
			return
		}
		w.runUntil(w.now + pause)
	}
}

func (w *world) tearDown() {
	w.quiesce()
	w.over = true
	w.storage.recover()
	for _, s := range w.sessions {
		w.after(0, s.close)
	}
	for end := w.now + 4*w.timeout; w.step(end); {
		continue
	}
	for _, r := range w.relays {
		w.expect(closeIsFinal, len(r.links) == 0, "a link to %s is still open", r.label)
	}
	w.expect(closeIsFinal, w.timers.Load() == 0, "%d timers are still set", w.timers.Load())
}

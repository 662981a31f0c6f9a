package sim

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"testing"
)

const fullRun = 2000

var (
	first     = flag.Uint64("first", 0, "the first seed")
	schedules = flag.Uint64("schedules", 0, "how many seeds to run, if not the usual number")
	failures  = flag.Int("failures", 1, "how many failures to stop after")
)

func usualSchedules() uint64 {
	if testing.Short() {
		return fullRun / 20
	}
	// The race detector makes a schedule many times slower.
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return fullRun / 10
	}
	return fullRun
}

// onOneThread has goroutines take turns in an order that repeats, and sooner.
func onOneThread(t *testing.T) {
	threads := runtime.GOMAXPROCS(1)
	percent := debug.SetGCPercent(400)
	t.Cleanup(func() {
		runtime.GOMAXPROCS(threads)
		debug.SetGCPercent(percent)
	})
}

func TestClientKeepsItsPromises(t *testing.T) {
	onOneThread(t)
	t.Setenv("GODEBUG", "tracebacklabels=1")
	counts := newTally()
	total := cmp.Or(*schedules, usualSchedules())
	failed := 0
	for seed := *first; seed < *first+total && failed < *failures; seed++ {
		w := simulate(t, seed, counts)
		if total == 1 {
			t.Log(w.tell(w.entries))
		}
		if w.failure != nil {
			failed++
			t.Errorf("seed %d breaks %q: %s\n%sTo see it all: -first %d -schedules 1", seed, w.failure.promise, w.failure.detail, w.tell(w.ending()), seed)
		}
	}
	if failed > 0 {
		return
	}
	t.Log(counts)
	if counts.totalChecked() != counts.results {
		t.Error("not every result was checked once")
	}
	if total >= fullRun {
		expectCoverage(t, counts)
	}
}

// These schedules are too rare for the usual run. A change to how schedules are drawn makes them ordinary.
func TestSeedsThatFoundFaultsInTheClient(t *testing.T) {
	onOneThread(t)
	seeds := map[uint64]string{
		192974: "Watch forgot a header between tries",
		22815:  "backoff kept a recovered relay late",
		22795:  "a verdict did not wait for word on the checkpoint, after a new link",
		33248:  "a verdict did not wait for word on a checkpoint that had moved",
		185094: "a slow storage used up the relays' time",
	}
	for seed, fault := range seeds {
		if w := simulate(t, seed, newTally()); w.failure != nil {
			t.Errorf("seed %d (%s) breaks %q: %s", seed, fault, w.failure.promise, w.failure.detail)
		}
	}
}

func expectCoverage(t *testing.T, counts *tally) {
	for _, p := range promises {
		if counts.worlds[p] == 0 {
			t.Errorf("no schedule could have broken %q", p)
		}
	}
	for _, o := range []outcome{wrongBlock, unknownHeight, overBudget, fraud, stopped, unreachable, unavailable, available, found} {
		if counts.outcomes[o] == 0 {
			t.Errorf("no result was %s", o)
		}
	}
}

func simulate(t *testing.T, seed uint64, counts *tally) (w *world) {
	// If the client panics, the label shows the seed in the traceback.
	pprof.Do(t.Context(), pprof.Labels("seed", fmt.Sprint(seed)), func(context.Context) {
		w = inWorld(t, seed, counts, func(_ *testing.T, w *world) { playSchedule(w) })
	})
	for p := range w.tested {
		counts.worlds[p]++
	}
	return w
}

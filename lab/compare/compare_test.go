package compare

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/lab/internal/chart"
)

// A cheat skips part of a real scheme's work.
type cheat struct {
	scheme
	skip string
}

func (c cheat) encode(stored, block []byte) ([]byte, error) {
	header, err := c.scheme.encode(stored, block)
	if c.skip == "encode" {
		clear(stored[len(stored)-512:])
	}
	return header, err
}

func (c cheat) repair(block, stored, header []byte, lost []int) error {
	switch c.skip {
	case "block":
		block = nil
	case "records":
		stored = slices.Clone(stored)
	}
	return c.scheme.repair(block, stored, header, lost)
}

func TestWrongResultsAreNotTimed(t *testing.T) {
	block := make([]byte, minBlock)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block)
	honest, err := newSquare(len(block))
	if err != nil {
		t.Fatal(err)
	}
	for skip, want := range map[string]string{
		"encode": "encodings of one block differ", "block": "another block", "records": "did not restore",
	} {
		trial := newTrial(squareName, honest, block, make([]byte, len(block)))
		if err := trial.clock(t.Context()); err != nil {
			t.Fatal(err)
		}
		trial.scheme = cheat{honest, skip}
		if err := trial.clock(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("skipping %s: got %v, want %q", skip, err, want)
		}
	}
}

func TestEverySchemeLosesOneRecordInTwenty(t *testing.T) {
	for _, name := range schemeNames {
		s, err := newScheme(t.Context(), name, 1<<20)
		if err != nil {
			t.Fatal(err)
		}
		trial := newTrial(name, s, nil, nil)
		for i := range trial.stored {
			trial.stored[i] = 1
		}
		trial.loseRecords()
		kept := 0
		for _, b := range trial.stored {
			kept += int(b)
		}
		if lost := 1 - float64(kept)/float64(len(trial.stored)); lost < 0.048 || lost > 0.055 {
			t.Errorf("%s lost %.3f of its bytes", name, lost)
		}
	}
}

func TestHeapGrowthSeesMemoryThatIsSoonFreed(t *testing.T) {
	const size = 16 << 20
	collect()
	grown, err := heapGrowth(func() error {
		held := make([]byte, size)
		for range 5 {
			runtime.GC()
		}
		runtime.KeepAlive(held)
		collect()
		return errNoFraud
	})
	if !errors.Is(err, errNoFraud) || grown < size*0.75 || grown > size*1.25 {
		t.Errorf("got %d bytes and error %v, want about %d and the error passed on", grown, err, size)
	}
}

func TestSpeedups(t *testing.T) {
	timing := func(runs ...float64) *Figures {
		return &Figures{Encode: summarize(runs), Audit: summarize(runs[:1]), Repair: summarize(runs[:2])}
	}
	results := []Result{{Scheme: productName, Figures: timing(30, 10, 20)}, {Scheme: squareName, Figures: timing(60, 900, 100)}}
	want := []Speedup{
		{Operation: "encode", Median: 5, Best: 6, Target: 4},
		{Operation: "audit", Median: 2, Best: 2, Target: 3},
		{Operation: "repair", Median: 24, Best: 6, Target: 3},
	}
	if got := speedups(8<<20, results); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := speedups(8<<20, results[:1]); got != nil {
		t.Errorf("got %v with nothing to compare with", got)
	}
}

func TestFormat2sFrontierLiesBelowFormat1s(t *testing.T) {
	const length = 1 << 20
	older, newer := frontier(length, 1), frontier(length, 2)
	if len(older) < 5 || len(newer) < 5 {
		t.Fatalf("got %v and %v", older, newer)
	}
	for i := 1; i < len(newer); i++ {
		if newer[i].X <= newer[i-1].X || newer[i].Y >= newer[i-1].Y {
			t.Errorf("%v gains nothing on %v", newer[i], newer[i-1])
		}
	}
	if best := older[len(older)-1]; !slices.ContainsFunc(newer, func(p chart.Point) bool { return p.X < best.X && p.Y < best.Y }) {
		t.Errorf("none of %v beats %v", newer, best)
	}
}

func TestRunStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	rounds := 0
	_, err := Run(ctx, Options{Sizes: []int64{minBlock}, Schemes: []string{squareName}, Runs: 50, Progress: func(_, _ int64) {
		rounds++
		cancel()
	}})
	if !errors.Is(err, context.Canceled) || rounds != 1 {
		t.Errorf("got %v after %d rounds", err, rounds)
	}
}

package compare

import (
	"strings"
	"testing"
)

// wholeRun has one block, on which every operation took each scheme that long.
func wholeRun(size int64, ours, theirs float64) *Report {
	result := func(scheme string, ms float64) Result {
		t := Timing{Median: ms, Best: ms / 2, Worst: 100 * ms}
		return Result{Scheme: scheme, Figures: &Figures{Encode: t, Audit: t, Repair: t}}
	}
	results := []Result{result(productName, ours), result(squareName, theirs), {Scheme: polarTreeName, Skipped: "too large"}}
	return &Report{Machine: "one", Runs: 3, Blocks: []Block{{Bytes: size, Results: results}}}
}

func TestMergedTimesAreTheMedianAndRangeOfWholeRuns(t *testing.T) {
	merged, err := Merge([]*Report{wholeRun(minBlock, 40, 80), wholeRun(minBlock, 10, 90), wholeRun(minBlock, 20, 60)})
	if err != nil {
		t.Fatal(err)
	}
	block := merged.Blocks[0]
	if got, want := block.Results[0].Repair, (Timing{Median: 20, Best: 10, Worst: 40}); got != want || merged.Merged != 3 {
		t.Errorf("got %v of %d runs, want %v of 3", got, merged.Merged, want)
	}
	// The ratio of the two medians would be 4, which no run saw.
	if got := block.Speedups[0]; got.Median != 3 || got.Least != 2 || got.Most != 9 {
		t.Errorf("got %+v", got)
	}
}

func TestRunsThatDifferAreNotMerged(t *testing.T) {
	elsewhere, alone := wholeRun(minBlock, 1, 1), wholeRun(minBlock, 1, 1)
	elsewhere.Machine = "another"
	alone.Blocks[0].Results = alone.Blocks[0].Results[:1]
	for want, other := range map[string]*Report{"machine": elsewhere, "same schemes": alone, "has 1 runs": wholeRun(maxBlock, 1, 1)} {
		_, err := Merge([]*Report{wholeRun(minBlock, 1, 1), wholeRun(minBlock, 1, 1), other})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

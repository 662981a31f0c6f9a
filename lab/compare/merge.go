package compare

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dustin/go-humanize"
)

// Merge joins the reports of whole runs on one machine. Each time in the result is the
// median of the runs' medians, with their range. A report may hold only some of the
// sizes, as long as every size has equally many runs, all of the same schemes.
func Merge(reports []*Report) (*Report, error) {
	if len(reports) == 0 {
		return nil, errors.New("there is no run to merge")
	}
	merged := &Report{Machine: reports[0].Machine, Runs: reports[0].Runs}
	bySize := map[int64][]Block{}
	for _, report := range reports {
		if report.Machine != merged.Machine || report.Runs != merged.Runs {
			return nil, errors.New("the runs differ in their machine, or in --runs")
		}
		for _, block := range report.Blocks {
			bySize[block.Bytes] = append(bySize[block.Bytes], block)
			merged.Merged = max(merged.Merged, len(bySize[block.Bytes]))
		}
	}
	for _, size := range slices.Sorted(maps.Keys(bySize)) {
		runs := bySize[size]
		name := humanize.IBytes(uint64(size))
		if len(runs) != merged.Merged {
			return nil, fmt.Errorf("%s has %d runs, and another size has %d", name, len(runs), merged.Merged)
		}
		if slices.ContainsFunc(runs, func(run Block) bool { return !sameSchemes(run, runs[0]) }) {
			return nil, fmt.Errorf("the runs at %s are not all of the same schemes", name)
		}
		merged.Blocks = append(merged.Blocks, Block{size, mergeResults(runs), mergeSpeedups(runs)})
	}
	return merged, nil
}

func sameSchemes(a, b Block) bool {
	return slices.EqualFunc(a.Results, b.Results, func(a, b Result) bool {
		return a.Scheme == b.Scheme && (a.Figures == nil) == (b.Figures == nil)
	})
}

// mergeResults takes the sizes from the first run, since only times and memory vary.
func mergeResults(runs []Block) []Result {
	results := slices.Clone(runs[0].Results)
	for i, first := range results {
		if first.Figures == nil {
			continue
		}
		over := func(value func(*Figures) float64) Timing {
			var values []float64
			for _, run := range runs {
				values = append(values, value(run.Results[i].Figures))
			}
			return summarize(values)
		}
		figures := *first.Figures
		figures.Encode = over(func(f *Figures) float64 { return f.Encode.Median })
		figures.Audit = over(func(f *Figures) float64 { return f.Audit.Median })
		figures.Repair = over(func(f *Figures) float64 { return f.Repair.Median })
		figures.Working = int(over(func(f *Figures) float64 { return float64(f.Working) }).Median)
		figures.Peak = int(over(func(f *Figures) float64 { return float64(f.Peak) }).Median)
		results[i].Figures = &figures
	}
	return results
}

// mergeSpeedups takes each ratio within its run, where both schemes met the same load.
func mergeSpeedups(runs []Block) []Speedup {
	merged := speedups(runs[0].Bytes, runs[0].Results)
	for i := range merged {
		var medians, bests []float64
		for _, run := range runs {
			ratio := speedups(run.Bytes, run.Results)[i]
			medians = append(medians, ratio.Median)
			bests = append(bests, ratio.Best)
		}
		merged[i].Median = summarize(medians).Median
		merged[i].Best = summarize(bests).Median
		merged[i].Least = slices.Min(medians)
		merged[i].Most = slices.Max(medians)
	}
	return merged
}

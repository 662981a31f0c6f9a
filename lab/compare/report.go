package compare

import "slices"

// A Report is the outcome of one whole run, or of several that Merge has joined.
type Report struct {
	Machine string  `json:"machine"`
	Runs    int     `json:"runs"`             // of each operation, within one process
	Merged  int     `json:"merged,omitempty"` // set by Merge: the whole runs behind each time
	Blocks  []Block `json:"blocks"`
}

// A Block holds the results at one size.
type Block struct {
	Bytes    int64     `json:"block_bytes"`
	Results  []Result  `json:"results"`
	Speedups []Speedup `json:"speedups,omitempty"` // if both pcmt and 2d-rs ran
}

// A Result is one scheme's figures, or the reason that it has none.
type Result struct {
	Scheme  string `json:"scheme"`
	Skipped string `json:"skipped,omitempty"`
	*Figures
}

// Figures are what is measured of a scheme. Sizes are in bytes.
type Figures struct {
	Parameters string `json:"parameters"`

	Encode Timing `json:"encode"`
	Audit  Timing `json:"audit"`  // of the whole stored form
	Repair Timing `json:"repair"` // of 5% lost records, also giving the block

	// Working is the most heap that one of those three took. Peak adds the
	// block and its stored form, which every scheme is given in memory.
	Working int `json:"working_memory_bytes"`
	Peak    int `json:"peak_memory_bytes"`

	Stored int `json:"stored_bytes"`
	Header int `json:"header_bytes"`

	// These are for 99% confidence, and nil if the scheme's threshold is unknown.
	Samples            *int `json:"samples"`
	Download           *int `json:"download_bytes"` // the samples alone
	DownloadWithHeader *int `json:"download_with_header_bytes"`

	Proof int    `json:"proof_bytes"`
	Note  string `json:"note,omitempty"`
}

// A Timing sums up the runs of one operation, in milliseconds.
type Timing struct {
	Median float64 `json:"median_ms"`
	Best   float64 `json:"best_ms"`
	Worst  float64 `json:"worst_ms"`
}

func summarize(runs []float64) Timing {
	sorted, n := slices.Sorted(slices.Values(runs)), len(runs)
	return Timing{(sorted[(n-1)/2] + sorted[n/2]) / 2, sorted[0], sorted[n-1]}
}

// A Speedup says how many times as fast as 2D Reed-Solomon pcmt is.
type Speedup struct {
	Operation string  `json:"operation"`
	Median    float64 `json:"median"`           // the ratio of the median runs
	Best      float64 `json:"best"`             // the ratio of the best runs
	Target    float64 `json:"target,omitempty"` // the project's aim for Median

	// In a merged report, Median and Best are medians over the whole runs, and these
	// are the range of Median.
	Least float64 `json:"least,omitempty"`
	Most  float64 `json:"most,omitempty"`
}

const decodeTarget = 3

var encodeTargets = map[int64]float64{8 << 20: 4, 32 << 20: 3.5, 128 << 20: 3.5}

func speedups(size int64, results []Result) []Speedup {
	ours, theirs := figuresOf(results, productName), figuresOf(results, squareName)
	if ours == nil || theirs == nil {
		return nil
	}
	ratio := func(operation string, ours, theirs Timing, target float64) Speedup {
		return Speedup{Operation: operation, Median: theirs.Median / ours.Median, Best: theirs.Best / ours.Best, Target: target}
	}
	return []Speedup{
		ratio("encode", ours.Encode, theirs.Encode, encodeTargets[size]),
		ratio("audit", ours.Audit, theirs.Audit, decodeTarget),
		ratio("repair", ours.Repair, theirs.Repair, decodeTarget),
	}
}

func figuresOf(results []Result, scheme string) *Figures {
	for _, result := range results {
		if result.Scheme == scheme {
			return result.Figures
		}
	}
	return nil
}

package records

import (
	"slices"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
)

func FuzzRecords(f *testing.F) {
	header, at := core.Header{ChainID: "pcmt"}.Bytes(), drawPlace(core.Hash{})
	f.Add(drawBytes(sampling.Draw{Miss: 0.01}))
	f.Add(slices.Concat(header, header))
	f.Add(slices.Concat([]byte{3}, header, header, header))
	f.Add(failuresBytes(run.Failures{First: 1, Heights: run.Spans{{From: 3, To: 3}, {From: 7, To: 9}}}))
	f.Add(at.seal(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) == 0 {
			return // which stands for no record
		}
		if d, err := parseDraw(data); err == nil && !slices.Equal(drawBytes(d), data) {
			t.Error("a draw does not read back")
		}
		if tip, _, err := parseCheckpoint(data); err == nil && !slices.Equal(tip.Bytes(), data[:core.HeaderSize]) {
			t.Error("a checkpoint does not read back")
		}
		if e, err := parseEvidence(data); err == nil && !slices.Equal(e.bytes(), data) {
			t.Error("evidence does not read back")
		}
		if failures, err := parseFailures(data); err == nil && !slices.Equal(failuresBytes(failures), data) {
			t.Error("failures do not read back")
		}
		if passes := splitList(data, core.HashSize); len(passes) != min(len(data)/core.HashSize, MaxPasses) {
			t.Error("a list of passes does not read back")
		}
		if body, err := at.unseal(data); err == nil && !slices.Equal(at.seal(body), data) {
			t.Error("a record does not read back")
		}
	})
}

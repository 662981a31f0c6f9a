package run

import (
	"testing"

	"pgregory.net/rapid"
)

func TestSpansNeverLoseAHeight(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const heights = 400
		var spans Spans
		var want [heights]bool
		overflowed := false
		for range rapid.IntRange(0, 300).Draw(t, "steps") {
			from := rapid.Uint64Range(0, heights-3).Draw(t, "from")
			span, add := Span{from, from + rapid.Uint64Range(0, 2).Draw(t, "more")}, rapid.IntRange(0, 3).Draw(t, "kind") > 0
			overflowed = overflowed || len(spans) == maxSpans
			if add {
				spans = spans.With(span)
			} else {
				spans = spans.Without(span)
			}
			for height := span.From; height <= span.To; height++ {
				want[height] = add
			}
		}
		for height, in := range want {
			if got := spans.Has(uint64(height)); got != in && (in || !overflowed) || len(spans) > maxSpans {
				t.Fatalf("height %d: got %v from %v", height, got, spans)
			}
		}
	})
}

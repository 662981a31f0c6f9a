package run

import "slices"

// maxSpans bounds a set of heights.
const maxSpans = 64

// A Span is a range of heights, both included.
type Span struct{ From, To uint64 }

// Spans is a set of heights, ascending. It is never changed in place. To stay within its
// bound it takes in the heights between its highest spans, and never loses one.
type Spans []Span

// With returns the set and those heights.
func (s Spans) With(added Span) Spans {
	var below, above Spans
	for _, span := range s {
		switch {
		case span.To+1 < added.From:
			below = append(below, span)
		case span.From > added.To+1:
			above = append(above, span)
		default:
			added = Span{min(span.From, added.From), max(span.To, added.To)}
		}
	}
	return append(append(below, added), above...).bounded()
}

// Without returns the set less those heights.
func (s Spans) Without(removed Span) (rest Spans) {
	for _, span := range s {
		if span.From < removed.From {
			rest = append(rest, Span{span.From, min(span.To, removed.From-1)})
		}
		if span.To > removed.To {
			rest = append(rest, Span{max(span.From, removed.To+1), span.To})
		}
	}
	return rest.bounded()
}

func (s Spans) bounded() Spans {
	if len(s) <= maxSpans {
		return s
	}
	s[maxSpans-1].To = s[len(s)-1].To
	return s[:maxSpans]
}

// Has reports whether a height is in the set.
func (s Spans) Has(height uint64) bool {
	return slices.ContainsFunc(s, func(span Span) bool { return span.From <= height && height <= span.To })
}

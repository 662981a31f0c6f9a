package site

import (
	"math"
	"strconv"
	"strings"
)

// identity is the coding of a file as it is.
const identity = "identity"

// codingWeights is what Accept-Encoding says of each coding, as RFC 9110 defines it in section 12.5.3.
type codingWeights map[string]float64

// parseAcceptEncoding passes over an entry whose weight it cannot read.
func parseAcceptEncoding(lines []string) codingWeights {
	weights := codingWeights{}
	for entry := range strings.SplitSeq(strings.ToLower(strings.Join(lines, ",")), ",") {
		coding, parameter, _ := strings.Cut(entry, ";")
		coding = strings.TrimSpace(coding)
		if coding == "x-gzip" {
			coding = "gzip"
		}
		if weight, ok := parseWeight(strings.TrimSpace(parameter)); ok {
			weights[coding] = weight
		}
	}
	return weights
}

func parseWeight(parameter string) (weight float64, ok bool) {
	if parameter == "" {
		return 1, true
	}
	number, isWeight := strings.CutPrefix(parameter, "q=")
	weight, err := strconv.ParseFloat(number, 64)
	return weight, isWeight && err == nil && weight >= 0 && weight <= 1
}

// weight is 0 for a coding that is refused.
func (w codingWeights) weight(coding string) float64 {
	if weight, listed := w[coding]; listed {
		return weight
	}
	if weight, listed := w["*"]; listed {
		return weight
	}
	if coding == identity {
		return math.SmallestNonzeroFloat64 // acceptable, but after any that is listed
	}
	return 0
}

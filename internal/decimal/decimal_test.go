package decimal

import (
	"math"
	"strconv"
	"testing"
)

func FuzzParseAgreesWithStrconv(f *testing.F) {
	for _, text := range []string{"", "0", "007", "9", "10", "255", "256", "+1", "-1", "1 ", "1_0", "/", ":", "٣", "18446744073709551615", "18446744073709551616"} {
		for _, most := range []uint64{0, 9, 255, math.MaxUint64} {
			f.Add(text, most)
		}
	}
	f.Fuzz(func(t *testing.T, text string, most uint64) {
		want, err := strconv.ParseUint(text, 10, 64)
		wantOK := err == nil && want <= most
		if !wantOK {
			want = 0
		}
		if got, ok := Parse(text, most); got != want || ok != wantOK {
			t.Errorf("%q up to %d gave %d and %v", text, most, got, ok)
		}
	})
}

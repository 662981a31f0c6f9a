package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A tally counts results where they come out of the client, and again where they are
// checked, so that it shows if any slips by.
type tally struct {
	results  int
	checked  map[string]int // by kind
	outcomes map[outcome]int
	rulings  int // results that the model's rows ruled on
	exact    int // those for which they allowed one outcome only
	worlds   map[promise]int
}

func newTally() *tally {
	return &tally{checked: map[string]int{}, outcomes: map[outcome]int{}, worlds: map[promise]int{}}
}

func (t *tally) countCheck(kind string) { t.checked[kind]++ }

func (t *tally) countRuling(got outcome, choices int) {
	t.outcomes[got]++
	t.rulings++
	if choices == 1 {
		t.exact++
	}
}

func (t *tally) totalChecked() (total int) {
	for _, count := range t.checked {
		total += count
	}
	return total
}

func (t *tally) String() string {
	var text strings.Builder
	share := func(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }
	fmt.Fprintf(&text, "%d of %d results were checked (%.2f%%)\n", t.totalChecked(), t.results, share(t.totalChecked(), t.results))
	for _, kind := range slices.Sorted(maps.Keys(t.checked)) {
		fmt.Fprintf(&text, "%9d %s\n", t.checked[kind], kind)
	}
	fmt.Fprintf(&text, "the model ruled on %d, and allowed one outcome only for %d (%.2f%%)\n", t.rulings, t.exact, share(t.exact, t.rulings))
	for _, o := range slices.Sorted(maps.Keys(t.outcomes)) {
		fmt.Fprintf(&text, "%9d %s\n", t.outcomes[o], o)
	}
	text.WriteString("schedules that tested each promise\n")
	for _, p := range promises {
		fmt.Fprintf(&text, "%9d %s\n", t.worlds[p], p)
	}
	return text.String()
}

package sampling

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// cellsPerRequest is halved for a relay that refuses that many.
const cellsPerRequest = 4096

// A Delivery is one relay's verified answer.
type Delivery struct {
	Relay  int
	Cells  []core.Cell // those that no earlier delivery had
	Opened *verifier.Opened
}

// A Fetch spreads cells over the relays, and asks another for what one lacks, garbles or
// sits on. Each relay answers for each cell at most once. A cell opens only in [Fetch.take].
type Fetch struct {
	Opened     []bool // by cell
	Missing    int
	Answered   bool // some relay sent a valid reply, even one that lacks everything
	Deliveries []Delivery
	Spent      int64 // on openings that came or are on their way

	q        *Inquiry
	cells    []core.Cell
	whole    *core.Selection
	isSample bool
	inFlight []int // by cell
	sources  []source
}

type source struct {
	line     turn.Line
	answered []bool // by cell
	limit    int    // of cells in a request
	failed   bool   // it is asked for no more
	denied   bool   // it said that it lacks the block, and is asked again only while others are awaited
}

// Sample starts to fetch a plan's cells. It never goes over the budget.
func (q *Inquiry) Sample(plan *Plan) *Fetch {
	f := q.Fetch(plan.Cells, plan.Selection)
	f.isSample = true
	return f
}

// Fetch starts one for distinct cells, whose selection is whole.
func (q *Inquiry) Fetch(cells []core.Cell, whole *core.Selection) *Fetch {
	n := len(cells)
	f := &Fetch{Opened: make([]bool, n), Missing: n, q: q, cells: cells, whole: whole, inFlight: make([]int, n)}
	for range q.relays {
		f.sources = append(f.sources, source{answered: make([]bool, n), limit: cellsPerRequest})
	}
	q.purse.honest += whole.Size()
	return f
}

// Forfeit takes back what a fetch that nobody answered added to the allowances. Otherwise a
// relay could earn more by failing, since its cells are asked for again in smaller steps.
func (f *Fetch) Forfeit() { f.q.purse.honest -= f.whole.Size() }

// Openings lists what has been verified so far.
func (f *Fetch) Openings() (openings []*verifier.Opened) {
	for _, d := range f.Deliveries {
		openings = append(openings, d.Opened)
	}
	return openings
}

// Step reports whether every cell has opened, or there is no hope of more.
func (f *Fetch) Step(t *turn.Turn) (settled bool) {
	if f.Missing == 0 || f.q.Over(t) {
		f.noteOutrun()
		return true
	}
	// Relays that lied, stalled or lack the block get only what the others cannot do.
	impatient := f.q.Impatient(t)
	f.share(t, f.idle(t, true), impatient)
	if impatient || !f.working() {
		f.share(t, f.idle(t, false), impatient)
	}

	settled = true
	for r := range f.sources {
		if f.mayYetDeliver(t, r) {
			t.Wanted[r] = true
			settled = settled && f.givesUpOn(t, r, impatient)
		}
	}
	return settled
}

func (f *Fetch) noteOutrun() {
	for r := range f.sources {
		if f.sources[r].line.Busy {
			f.q.relays[r].outrun = true
		}
	}
}

func (f *Fetch) working() bool {
	return slices.ContainsFunc(f.sources, func(s source) bool { return s.line.Busy && !s.denied })
}

// mayYetDeliver reports whether a relay is being asked, or would be if it were up and not pausing.
func (f *Fetch) mayYetDeliver(t *turn.Turn, r int) bool {
	s := &f.sources[r]
	if s.denied {
		return false
	}
	if s.line.Busy {
		return true
	}
	return !s.line.Free(t, r) && len(f.wantedOf(s, true)) > 0
}

func (f *Fetch) givesUpOn(t *turn.Turn, r int, impatient bool) bool {
	if f.q.SkipsAbsent && f.q.Absent(t, r) {
		return true
	}
	return f.Answered && t.Late(r) && (impatient || !t.Up(r))
}

// wantedOf lists the cells that a relay could still give.
func (f *Fetch) wantedOf(s *source, evenInFlight bool) (indexes []int) {
	if s.failed {
		return nil
	}
	for i := range f.cells {
		if f.Opened[i] || s.answered[i] {
			continue
		}
		if evenInFlight || f.inFlight[i] == 0 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// idle lists the relays that can take a request.
func (f *Fetch) idle(t *turn.Turn, onlyTrusted bool) (relays []int) {
	for r, p := range f.q.relays {
		s := &f.sources[r]
		if s.failed || !s.line.Free(t, r) {
			continue
		}
		trusted := t.Trusted(r) && !p.outrun && !p.deniesBlock() && !s.denied
		if trusted || !onlyTrusted {
			relays = append(relays, r)
		}
	}
	return relays
}

// share deals the cells out evenly. After the short wait, each relay is asked for all of them.
func (f *Fetch) share(t *turn.Turn, relays []int, impatient bool) {
	for i, r := range relays {
		s := &f.sources[r]
		wanted := f.wantedOf(s, impatient)
		sharers := len(relays) - i
		if impatient || (len(wanted) > 0 && f.nearlySpent(t, r)) {
			wanted = f.wantedOf(s, true)
			sharers = 1
		}
		if count := min(s.limit, (len(wanted)+sharers-1)/sharers); count > 0 {
			f.request(t, r, wanted[:count])
		}
	}
}

// nearlySpent reports whether the next request may be the last that a relay can afford.
// That one must cover the cells that others sit on.
func (f *Fetch) nearlySpent(t *turn.Turn, r int) bool {
	return f.q.purse.spent[r] > 0 && !f.affords(t, r, 2*f.whole.Size())
}

func (f *Fetch) affords(t *turn.Turn, r int, size int64) bool {
	if f.isSample && f.Spent+size > t.Budget {
		return false
	}
	return f.q.purse.spent[r]+size <= f.q.allowance(t)
}

func (f *Fetch) spend(r int, size int64) {
	f.Spent += size
	f.q.purse.spent[r] += size
}

func (f *Fetch) request(t *turn.Turn, r int, asked []int) {
	cells, selection := f.pick(asked)
	if !f.affords(t, r, selection.Size()) {
		f.q.relays[r].stage.failure = fault.New("its answers would go over the budget of ", t.Budget, " bytes")
		return
	}
	f.spend(r, selection.Size())
	s := &f.sources[r]
	counted := asked
	if s.denied {
		counted = nil // nobody waits for this answer, so it must keep no cell from the others
	}
	for _, i := range counted {
		f.inFlight[i]++
	}
	f.q.ask(t, &s.line, r, wire.GetOpening{Commitment: f.q.Commitment, Cells: cells}, func(a turn.Answer) (bool, error) {
		unspent := max(0, selection.Size()-int64(a.Size))
		f.spend(r, -unspent)
		for _, i := range counted {
			f.inFlight[i]--
		}
		if a.Transient() {
			return true, a.Failure()
		}
		if a.Refused(wire.TooLarge) && len(asked) > 1 {
			s.limit = len(asked) / 2
			return false, nil
		}
		err := f.read(r, asked, selection, a)
		s.denied = errors.Is(err, ErrUnknown)
		s.failed = err != nil && !s.denied
		return s.denied, err
	})
}

func (f *Fetch) pick(indexes []int) ([]core.Cell, *core.Selection) {
	if len(indexes) == len(f.cells) {
		return f.cells, f.whole
	}
	cells := make([]core.Cell, len(indexes))
	for i, index := range indexes {
		cells[i] = f.cells[index]
	}
	selection, _ := f.whole.Shape().Select(cells) // they are all in whole
	return cells, selection
}

func (f *Fetch) read(r int, asked []int, selection *core.Selection, a turn.Answer) error {
	switch m := a.Message.(type) {
	case wire.Opening:
		return f.take(r, asked, selection, m)
	case wire.NotFound:
		f.q.relays[r].lacks = true
		return ErrUnknown
	}
	return a.Failure()
}

// take verifies a reply against the cells that were asked for, and no others.
func (f *Fetch) take(r int, asked []int, selection *core.Selection, reply wire.Opening) error {
	for _, i := range asked {
		f.sources[r].answered[i] = true
	}
	given, err := withoutLacking(asked, reply.Lacking)
	if err != nil {
		return turn.Lie("a bad opening", err)
	}
	if len(given) < len(asked) {
		_, selection = f.pick(given)
		f.q.relays[r].lacks = true
		f.q.relays[r].stage.failure = fault.New("it lacks ", len(reply.Lacking), " of ", len(asked), " cells")
	}
	opened, err := verifier.Opening(f.q.Descriptor.Root, selection, reply.Opening)
	if err != nil {
		return turn.Lie("a bad opening", err)
	}

	f.Answered = true
	news := make([]core.Cell, 0, len(given))
	for _, i := range given {
		if !f.Opened[i] {
			f.Opened[i] = true
			news = append(news, f.cells[i])
		}
	}
	f.Missing -= len(news)
	if len(news) > 0 {
		f.Deliveries = append(f.Deliveries, Delivery{Relay: r, Cells: news, Opened: opened})
	}
	return nil
}

// withoutLacking drops the items at those places, which ascend.
func withoutLacking(asked, lacking []int) ([]int, error) {
	given := make([]int, 0, len(asked))
	for place, i := range asked {
		if len(lacking) > 0 && lacking[0] == place {
			lacking = lacking[1:]
		} else {
			given = append(given, i)
		}
	}
	if len(lacking) > 0 {
		return nil, errors.New("it lacks a cell that was not asked for")
	}
	return given, nil
}

package sim

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

// facts are what all sessions together have had to do with a block.
type facts struct {
	asked, delivered map[core.Cell]bool
	deliveredAt      moment        // the first of them
	draw             [][]core.Cell // by layer: the longest that a verdict has listed
	judged           bool          // it has had a verdict
	passed           bool          // some verdict was available
}

// A view is what one session has had to do with a block.
type view struct {
	metAt     moment
	soughtAt  moment // when a relay was last asked for its descriptor
	serial    int    // how many blocks the session had met before
	calls     int    // that name it
	verifies  int    // those of them with no height
	received  int64  // bytes of true openings
	delivered map[core.Cell]bool
	verified  map[core.Cell]bool

	verdict  sampler.Verdict // the last event
	headers  branch          // that its verdicts have had
	passedAt moment          // of the first that was available, or never
	vouched  bool            // a quorum has, in some verdict
	accused  bool            // a Fraud event has named it
}

func (w *world) factsOf(b *block) *facts {
	if w.facts[b] == nil {
		w.facts[b] = &facts{
			asked: map[core.Cell]bool{}, delivered: map[core.Cell]bool{}, deliveredAt: never,
			draw: make([][]core.Cell, b.Shape.Top()+1),
		}
	}
	return w.facts[b]
}

func (s *session) view(b *block) *view {
	if s.views[b] == nil {
		s.views[b] = &view{metAt: s.now, passedAt: never, serial: len(s.met), delivered: map[core.Cell]bool{}, verified: map[core.Cell]bool{}}
		s.met = append(s.met, b)
	}
	return s.views[b]
}

func (s *session) status(b *block) sampler.Status {
	if v := s.views[b]; v != nil {
		return v.verdict.Status
	}
	return ""
}

// remembers reports whether a block has a verdict that the client cannot have forgotten.
func (s *session) remembers(b *block) bool {
	return s.status(b) != "" && len(s.met)-s.views[b].serial <= mostVerdicts
}

// onlyHeader returns the header of its verdicts, if they have all had the same.
func (v *view) onlyHeader() *header {
	if len(v.headers) != 1 || v.verdict.Header == nil {
		return nil
	}
	return v.headers[0]
}

func (s *session) noteCells(b *block, cells []core.Cell, size int) {
	f := s.factsOf(b)
	v := s.view(b)
	v.received += int64(size)
	for _, cell := range cells {
		f.deliveredAt = min(f.deliveredAt, s.now)
		f.delivered[cell] = true
		v.delivered[cell] = true
	}
}

func (s *session) noteVerdict(b *block, verdict sampler.Verdict) {
	v := s.view(b)
	v.verdict = verdict
	s.factsOf(b).judged = true
	v.vouched = v.vouched || (s.quorum > 0 && len(verdict.Audited) >= s.quorum)
	if verdict.Status == sampler.StatusAvailable {
		v.passedAt = min(v.passedAt, s.now)
		s.factsOf(b).passed = true
	}
	if h := s.headerOf(verdict); h != nil && !slices.Contains(v.headers, h) {
		v.headers = append(v.headers, h)
		s.model.learn(h)
	}
}

func (w *world) headerOf(v sampler.Verdict) *header {
	if v.Header == nil {
		return nil
	}
	return w.producer.signed[*v.Header]
}

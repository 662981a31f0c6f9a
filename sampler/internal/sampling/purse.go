package sampling

import "github.com/pcmt/pcmt/sampler/internal/turn"

// A purse bounds the bytes of openings that one call receives. Each relay has an
// allowance of its own, so that one which deals cells singly cannot spend another's.
type purse struct {
	spent  []int64 // by relay, on openings that came or are on their way
	honest int64   // what all that the call wants would cost from one honest relay
	hinted int64
	limit  int64 // if not 0, it stands in for the client's budget
}

// Limit gives the call less than the client's budget, or with 0 all of it again.
func (q *Inquiry) Limit(bytes int64) { q.purse.limit = bytes }

// allowance is an equal share of the budget. A call that wants more than that, such as
// a long download, allows twice the honest cost.
func (p *purse) allowance(t *turn.Turn) int64 {
	budget := t.Budget
	if p.limit > 0 {
		budget = p.limit
	}
	return max((budget-p.hinted)/int64(len(p.spent)), 2*p.honest)
}

func (p *purse) affords(t *turn.Turn, relay int, size int64) bool {
	return p.spent[relay]+size <= p.allowance(t)
}

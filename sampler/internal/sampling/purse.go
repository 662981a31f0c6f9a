package sampling

import "github.com/pcmt/pcmt/sampler/internal/turn"

// A purse bounds the bytes of openings that one call receives. Each relay has an
// allowance of its own, so that one which deals cells singly cannot spend another's.
type purse struct {
	spent  []int64 // by relay, on openings that came or are on their way
	honest int64   // what all that the call wants would cost from one honest relay
	hinted int64
}

// allowance is an equal share of the budget. A call that wants more than that, such as
// a long download, allows twice the honest cost.
func (q *Inquiry) allowance(t *turn.Turn) int64 {
	least := 2 * q.purse.honest
	if q.Unhurried {
		return least
	}
	return max(least, (t.Budget-q.purse.hinted)/int64(len(q.relays)))
}

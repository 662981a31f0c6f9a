package standing

import "time"

// A default relay takes 500 requests a second, and as many at once. Work that nobody
// waits for stays below both, with room for the requests that it leads to.
const (
	requestCost = time.Second / 480
	burst       = 100 * requestCost
	longestDebt = time.Second
)

// Pace counts the requests sent to a relay, as the time by which they are paid for.
type Pace struct{ paidAt time.Duration }

// Sent counts a request.
func (p *Pace) Sent(now time.Duration) {
	p.paidAt = min(max(p.paidAt, now)+requestCost, now+longestDebt)
}

// SpareAt is when there is next room for a request that could wait.
func (p *Pace) SpareAt() time.Duration { return p.paidAt - burst }

package standing

import (
	"errors"
	"time"

	"github.com/pcmt/pcmt/internal/fault"
)

const (
	maxLies = 3

	// A relay may send this much that nobody asked for, and earns it back over time.
	unaskedAllowance      = 32 << 20
	unaskedPerMillisecond = 1 << 10

	leastJunkCharge = 16 << 10
	// A watcher that is catching up pushes hundreds of heads a second.
	headCharge = 1 << 10
)

// Conduct is how a relay has behaved on one link. Each method returns an error once
// the link should be dropped.
type Conduct struct {
	Lies int

	unasked   int64
	chargedAt time.Duration
}

// Lied counts a message that no honest relay sends.
func (c *Conduct) Lied(lie error) error {
	c.Lies++
	if c.Lies >= maxLies {
		return fault.New("dropped after ", maxLies, " lies; last, ", lie.Error())
	}
	return nil
}

// SentJunk counts a useless message.
func (c *Conduct) SentJunk(now time.Duration, size int) error {
	return c.charge(now, max(size, leastJunkCharge))
}

// PushedHead counts a new head. It is not free, since a producer can sign any number.
func (c *Conduct) PushedHead(now time.Duration, size int) error {
	return c.charge(now, max(size, headCharge))
}

func (c *Conduct) charge(now time.Duration, size int) error {
	earned := (now.Milliseconds() - c.chargedAt.Milliseconds()) * unaskedPerMillisecond
	c.unasked = max(0, c.unasked-earned) + int64(size)
	c.chargedAt = now
	if c.unasked > unaskedAllowance {
		return errors.New("dropped for flooding")
	}
	return nil
}

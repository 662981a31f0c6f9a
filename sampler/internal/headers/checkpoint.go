package headers

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// SetCheckpoint takes a header that the user trusts to be of the chain. An error means
// that the pin rejects it.
func (b *Book) SetCheckpoint(checkpoint core.Header) error {
	if err := b.Pin.Header(checkpoint); err != nil {
		return err
	}
	previous := b.checkpointHold
	b.checkpoint = &checkpoint
	b.checkpointHold = b.Hold(checkpoint.Height)
	previous.Release()
	for r := range b.relays {
		b.relays[r].needsReview = true
	}
	return b.see(checkpoint)
}

// Checkpoint returns that header, if there is one.
func (b *Book) Checkpoint() *core.Header { return b.checkpoint }

// checkpointBinds is false for a retired key's, which may be of the branch that was given up.
func (b *Book) checkpointBinds() bool { return b.checkpoint != nil && !b.Retired(b.checkpoint.Height) }

// spokeOfCheckpoint wants a new word on each link, since the relay's store may have been replaced.
func (b *Book) spokeOfCheckpoint(r int) bool {
	if !b.checkpointBinds() {
		return true
	}
	relay, w := &b.relays[r], b.checkpointHold.page.words[r]
	if !relay.subscribed {
		return w.header != nil
	}
	return w.link == relay.link || relay.isBelow(b.checkpoint.Height)
}

// Astray says how a relay contradicts the checkpoint, if it does. A producer that has
// lost its store and begun again looks like this.
func (b *Book) Astray(r int) error {
	if !b.checkpointBinds() {
		return nil
	}
	checkpoint := *b.checkpoint
	if theirs := b.checkpointHold.page.words[r].header; theirs != nil && !same(*theirs, checkpoint) {
		return fault.New(errs.ErrAstray, ": it has another header at height ", checkpoint.Height)
	}
	if head := b.relays[r].head; head != nil && head.Height < checkpoint.Height && head.Time > checkpoint.Time {
		return fault.New(errs.ErrAstray, " at height ", checkpoint.Height, ": its head is at ", head.Height, ", and yet is dated later")
	}
	return nil
}

func (b *Book) reportIfAstray(t *turn.Turn, r int) {
	relay := &b.relays[r]
	if !relay.subscribed || relay.reportedAstray {
		return
	}
	if err := b.Astray(r); err != nil {
		relay.reportedAstray = true
		t.Report(r, err)
	}
}

// Between is the time from one header's date to another's, to the second. It saturates
// at about a century.
func Between(from, to int64) time.Duration {
	const century = 1 << 42
	milliseconds := min(max(to-from, -century), century)
	return (time.Duration(milliseconds) * time.Millisecond).Round(time.Second)
}

// CheckDate fails for a header that is dated further ahead of the clock than is tolerated.
func CheckDate(t *turn.Turn, h core.Header, tolerance time.Duration) error {
	if ahead := Between(t.Wall, h.Time); ahead > tolerance {
		return fault.New("header ", h.Height, " is dated ", ahead.String(), " ahead, past the tolerance of ",
			tolerance.String(), ": this machine's clock is slow, or the producer's is fast")
	}
	return nil
}

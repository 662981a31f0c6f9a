package headers

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
)

// A Cause is a kind of evidence against a key. The numbers are stored.
type Cause uint8

// The causes.
const (
	Conviction   Cause = 1 // a signed header whose block is convicted
	Equivocation Cause = 2 // two signed headers for one height
	BrokenLink   Cause = 3 // a signed header whose parent is not the signed one below it
)

// A Stop is evidence that a key cheated at a height. It is never changed.
type Stop struct {
	Height  uint64
	Cause   Cause
	Headers []core.Header
}

// String says what the producer did.
func (s Stop) String() string {
	switch s.Cause {
	case Conviction:
		return fault.Text("the producer signed a convicted block at height ", s.Height)
	case Equivocation:
		return fault.Text("the producer signed two headers for height ", s.Height)
	}
	return fault.Text("the producer signed a header for height ", s.Height, " whose parent is not the one that it signed below")
}

// Stop returns the lowest evidence against a key that is not retired, if there is any.
func (b *Book) Stop() *Stop { return b.stop }

// WouldStop reports whether evidence at a height would make a new or lower stop.
func (b *Book) WouldStop(height uint64) bool {
	key := b.Pin.KeyAt(height)
	if key != b.key {
		return key > b.key // a later key's header also lifts the stop that stands now
	}
	return b.stop == nil || height < b.stop.Height
}

func (b *Book) accuse(evidence Stop) {
	if b.WouldStop(evidence.Height) {
		b.stop = &evidence
	}
}

// SeeConvicted takes a header whose block is known to be convicted.
func (b *Book) SeeConvicted(h core.Header) {
	if b.See(h) == nil {
		b.accuse(Stop{h.Height, Conviction, []core.Header{h}})
	}
}

// Convict turns the held headers of a newly convicted block into evidence.
func (b *Book) Convict(commitment core.Hash) {
	for h := range b.Held() {
		if h.Commitment == commitment {
			b.accuse(Stop{h.Height, Conviction, []core.Header{*h}})
		}
	}
}

// Recall takes a stop from storage. Its headers must be signed under this pin too.
func (b *Book) Recall(stored Stop) {
	if stored.Cause == Conviction {
		b.SeeConvicted(stored.Headers[0])
		return
	}
	_ = b.See(stored.Headers...)
}

// retireBelow lifts the stop, which can only be against a key that is now retired.
func (b *Book) retireBelow(key int, witness core.Header) {
	b.key = key
	b.witness = &witness
	b.stop = nil
}

// Key returns the place in the pin of the lowest key that is not retired. Unless that is
// the first, it also returns a header that shows the others to be retired.
func (b *Book) Key() (index int, witness *core.Header) { return b.key, b.witness }

// KeyFrom returns the first height of that key.
func (b *Book) KeyFrom() uint64 { return b.Pin.Keys()[b.key].From }

// HasSuccessor reports whether the pin has a key after that one.
func (b *Book) HasSuccessor() bool { return b.key+1 < len(b.rivals) }

// Retired reports whether the key for a height is.
func (b *Book) Retired(height uint64) bool { return b.Pin.KeyAt(height) < b.key }

// Rivals returns each key's lowest equivocation, if it has one. The header that was held
// first comes first.
func (b *Book) Rivals() []*[2]core.Header { return b.rivals }

func (b *Book) noteRivals(key int, held, rival core.Header) {
	if known := b.rivals[key]; known == nil || held.Height < known[0].Height {
		b.rivals[key] = &[2]core.Header{held, rival}
	}
}

package sampler

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// An Event is a Verdict, Fraud, Stop, Resumed, Header, Equivocation, Skipped, Confirmed,
// Connection or Problem. A later release may add more.
type Event interface{ event() }

// A Status is the outcome of sampling.
type Status string

// The statuses. Only Fraud is final.
const (
	StatusAvailable   Status = "available"   // every sample opened, and no relay has a proof
	StatusUnavailable Status = "unavailable" // a relay was reached, but the block cannot be accepted
	StatusFraud       Status = "fraud"       // a proof convicts this very commitment
	StatusUnreachable Status = "unreachable" // no relay could be asked, so nothing is known
)

// A Verdict is the client's conclusion about a block. As an event, it replaces
// any earlier verdict on the same commitment. One that only revises an earlier
// verdict has no Shape or Samples.
type Verdict struct {
	Commitment core.Hash
	Status     Status
	Confidence float64 // 0 unless available
	Bytes      int64   // received from relays
	Reason     string  // why it is not available

	// Unheard names the relays that had not said whether they have a fraud proof, or a
	// rival header. The client goes on asking them.
	Unheard []string

	// Audited names the watchers that vouched for the block.
	Audited []string

	Shape   *core.Shape // nil if no relay gave the descriptor
	Clients int64       // about how many like this one rebuild the block, or can be fooled
	Samples []Sample    // by layer, in the order drawn

	Header   *core.Header // if the block is known to be of the pinned or followed chain
	Ancestor *core.Header // a convicted block below it, which makes it unavailable
	Stop     *Stop        // set if the block is not known to lie below it
}

// A Sample is one position that the client drew.
type Sample struct {
	core.Cell
	Row    int
	Opened bool
	Miss   float64 // the layer's miss probability, if this and all before it open
}

// Fraud reports a valid fraud proof, once for each commitment.
type Fraud struct {
	verifier.Conviction
	Proof  []byte
	Header *core.Header // the lowest known to hold the block, of the latest key that signed it; or nil
}

// Header reports the next verified header of the chain being followed.
type Header struct{ core.Header }

// Equivocation reports two headers that the producer signed for one height, the one
// that the client saw first before the other. It also makes a Stop.
type Equivocation struct{ Headers [2]core.Header }

// A Stop is proof that the producer's key cheated. No block from its height up is
// available. As an event, it reports a new or lower one.
type Stop struct {
	Height uint64
	Cause  StopCause
	// Headers are the evidence: the convicted one, the two rivals, or parent and child.
	Headers []core.Header
}

// A StopCause is a kind of evidence against a key.
type StopCause string

// The causes of a Stop.
const (
	StopConviction   StopCause = "conviction"   // it signed a block that a proof convicts
	StopEquivocation StopCause = "equivocation" // it signed two headers for one height
	StopBrokenLink   StopCause = "broken-link"  // it signed a header whose parent is not the one below
)

// Resumed reports that a stop is lifted, because the chain has reached a later key
// of the pin. That restores no verdict: ask again.
type Resumed struct {
	Height uint64 // the first that the new key signs
}

// Skipped reports heights, both included, that Follow passes over with no pass.
type Skipped struct{ From, To uint64 }

// Confirmed reports a change in what Client.Confirmed returns.
type Confirmed struct {
	Height uint64
	None   bool // the first block that was sampled is no longer available
}

// Connection reports that a relay came up or went down. Like every event, it names
// the relay without the credentials or query of its URL.
type Connection struct {
	Relay string
	Err   error // nil if it came up
}

// Problem reports trouble that the client carries on past.
type Problem struct {
	Relay string // the one at fault, if any
	Err   error
}

func (Verdict) event()      {}
func (Fraud) event()        {}
func (Header) event()       {}
func (Equivocation) event() {}
func (Stop) event()         {}
func (Resumed) event()      {}
func (Skipped) event()      {}
func (Confirmed) event()    {}
func (Connection) event()   {}
func (Problem) event()      {}

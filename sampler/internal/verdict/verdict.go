// Package verdict turns what the client has found into what it says. [Decide] is the only
// source of a status.
package verdict

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/headers"
)

// A Status is as in package sampler.
type Status string

// The statuses.
const (
	Available   Status = "available"
	Unavailable Status = "unavailable"
	Fraud       Status = "fraud"
	Unreachable Status = "unreachable"
)

// A Subject is what a call asks about: a commitment, a height, or one at the other.
type Subject struct {
	Commitment core.Hash // if it was not named, that of the first header found at the height
	Named      bool
	Height     uint64
	AtHeight   bool
}

// A Finding is what one verification came to. The zero value is not a pass.
type Finding struct {
	Subject
	Reached    bool   // some relay replied
	Heard      bool   // some relay gave every answer, and the awaited ones have had their time
	Settled    bool   // the call's height is, and the relays agreed that it holds this block
	Opened     bool   // every sample did
	Unaudited  string // why the watchers do not let it pass, if they do not
	Failure    string // why it was not reached, heard, settled or opened
	Confidence float64
}

// Evidence is what stands against a block. More can come at any time.
type Evidence struct {
	Conviction string        // what a verified proof showed, if there is one
	Stop       *headers.Stop // nil if the chain has none
	Dispute    string        // the relays on each side, if they differ on the call's height
	Lowest     *core.Header  // for a call with no height, under a stop: the lowest settled header of the block
}

// A Verdict has the fields of sampler.Verdict that are decided here.
type Verdict struct {
	Status     Status
	Confidence float64
	Reason     string
	Stop       *headers.Stop
	Ancestor   *core.Header
}

// Decide gives the verdict by the first row that applies. docs/security.md has the same table.
func Decide(f Finding, e Evidence) Verdict {
	relaysAgree := f.Settled && e.Dispute == ""
	stop, ancestor := stopOver(f.Subject, e)
	switch {
	// 1. A proof convicts the commitment. If the caller named none, the relays must agree on it.
	case e.Conviction != "" && (f.Named || relaysAgree):
		return Verdict{Status: Fraud, Reason: e.Conviction, Stop: stop, Ancestor: ancestor}

	// 2. The key has cheated at this height or below, or the block's height is unknown.
	case stop != nil:
		return Verdict{Status: Unavailable, Reason: stopReason(f.Subject, e, ancestor), Stop: stop, Ancestor: ancestor}

	// 3. No relay answered. One that only refused was at least there.
	case !f.Reached:
		return Verdict{Status: Unreachable, Reason: f.Failure}
	case !f.Heard:
		return Verdict{Status: Unavailable, Reason: f.Failure}

	// 4. The call is for a height, and that was not settled, or the relays have since come to differ.
	case f.AtHeight && !f.Settled:
		return Verdict{Status: Unavailable, Reason: f.Failure}
	case f.AtHeight && e.Dispute != "":
		return Verdict{Status: Unavailable, Reason: e.Dispute}

	// 5. A sample did not open.
	case !f.Opened:
		return Verdict{Status: Unavailable, Reason: f.Failure}

	// 6. Too few watchers vouched, or one has not audited a large block.
	case f.Unaudited != "":
		return Verdict{Status: Unavailable, Reason: f.Unaudited}
	}
	// 7. Otherwise.
	return Verdict{Status: Available, Confidence: f.Confidence}
}

// Revise judges a finding again. New evidence can take a pass back, or prove fraud. Nothing
// restores a verdict, not even a stop that is lifted: that takes a new verification.
func Revise(old Verdict, f Finding, e Evidence) Verdict {
	now := Decide(f, e)
	if old.Stop != nil && now.Stop == nil {
		e.Lowest = nil // a height below the stop has turned up since, and is not settled
		now = Decide(f, e)
	}
	if old.Status == Fraud || now.Status == Available {
		return old
	}
	return now
}

// heightOf is the height at which a block is judged.
func heightOf(s Subject, e Evidence) (height uint64, known bool) {
	if s.AtHeight {
		return s.Height, true
	}
	if e.Lowest != nil {
		return e.Lowest.Height, true
	}
	return 0, false
}

// stopOver returns the stop unless the block is known to lie below it. If a conviction
// below the block made the stop, it returns that header too.
func stopOver(s Subject, e Evidence) (stop *headers.Stop, ancestor *core.Header) {
	height, known := heightOf(s, e)
	if e.Stop == nil || (known && height < e.Stop.Height) {
		return nil, nil
	}
	isAbove := !known || height > e.Stop.Height
	if e.Stop.Cause == headers.Conviction && isAbove {
		return e.Stop, new(e.Stop.Headers[0])
	}
	return e.Stop, nil
}

func stopReason(s Subject, e Evidence, ancestor *core.Header) string {
	_, known := heightOf(s, e)
	switch {
	case ancestor != nil && known:
		return fault.Text("it descends from the convicted block at height ", ancestor.Height)
	case ancestor != nil:
		return fault.Text("it may descend from the convicted block at height ", ancestor.Height)
	case known:
		return "the chain has stopped: " + e.Stop.String()
	}
	return "the chain has stopped, and this block is not known to lie below that: " + e.Stop.String()
}

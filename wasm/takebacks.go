//go:build js

package main

import (
	"slices"

	"github.com/pcmt/pcmt/sampler"
)

// mostTakebacks is above the number of verdicts that one proof or stop takes back.
const mostTakebacks = 4096

// takebacks are verdict events that rest on evidence, oldest first.
//
// A call of the client returns on one goroutine, and events come on another. So an
// "available" can be taken back after the call has returned it, but before it is
// posted. JavaScript would then hear the event first and the result last, and would
// be left believing in the block. Instead, it gets the event's verdict as the result.
type takebacks []sampler.Verdict

// note takes each verdict event, in order.
func (t *takebacks) note(event sampler.Verdict) {
	switch {
	case restsOnEvidence(event):
		if len(*t) == mostTakebacks {
			*t = (*t)[1:]
		}
		*t = append(*t, event)
	case event.Status == sampler.StatusAvailable:
		// A new key has lifted the stop, and the block has passed again.
		*t = slices.DeleteFunc(*t, func(earlier sampler.Verdict) bool { return takesBack(earlier, event) })
	}
}

// revise returns the verdict that stands in place of one that a call returned.
func (t takebacks) revise(returned sampler.Verdict) sampler.Verdict {
	if returned.Status != sampler.StatusAvailable {
		return returned
	}
	for i := len(t) - 1; i >= 0; i-- {
		if takesBack(t[i], returned) {
			return t[i]
		}
	}
	return returned
}

func restsOnEvidence(v sampler.Verdict) bool {
	return v.Status == sampler.StatusFraud || v.Stop != nil || v.Ancestor != nil
}

func takesBack(event, passed sampler.Verdict) bool {
	if event.Commitment != passed.Commitment {
		return false
	}
	if event.Status == sampler.StatusFraud || event.Stop == nil || passed.Header == nil {
		return true
	}
	// One block can be signed at two heights, of which only one is below the stop.
	return passed.Header.Height >= event.Stop.Height
}

//go:build js

package main

import (
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

func TestAResultIsNeverOlderThanTheEvidence(t *testing.T) {
	block, other := core.Hash{1}, core.Hash{2}
	passedAt := func(height uint64) sampler.Verdict {
		return sampler.Verdict{Commitment: block, Status: sampler.StatusAvailable, Header: &core.Header{Height: height}}
	}
	bare := sampler.Verdict{Commitment: block, Status: sampler.StatusAvailable}
	fraud := sampler.Verdict{Commitment: block, Status: sampler.StatusFraud}
	stopped := sampler.Verdict{Commitment: block, Status: sampler.StatusUnavailable, Stop: &sampler.Stop{Height: 5}}
	withheld := sampler.Verdict{Commitment: block, Status: sampler.StatusUnavailable}
	anothersFraud := sampler.Verdict{Commitment: other, Status: sampler.StatusFraud}

	for name, c := range map[string]struct {
		events   []sampler.Verdict
		returned sampler.Verdict
		want     sampler.Status
	}{
		"a proof":                        {[]sampler.Verdict{passedAt(4), fraud}, passedAt(4), sampler.StatusFraud},
		"a stop at its height":           {[]sampler.Verdict{passedAt(5), stopped}, passedAt(5), sampler.StatusUnavailable},
		"a stop, and no known height":    {[]sampler.Verdict{bare, stopped}, bare, sampler.StatusUnavailable},
		"a stop, and then a proof":       {[]sampler.Verdict{stopped, fraud}, passedAt(5), sampler.StatusFraud},
		"a stop above it":                {[]sampler.Verdict{stopped}, passedAt(4), sampler.StatusAvailable},
		"a pass below the stop":          {[]sampler.Verdict{stopped, passedAt(4)}, passedAt(6), sampler.StatusUnavailable},
		"a stop that was lifted":         {[]sampler.Verdict{stopped, passedAt(5)}, passedAt(5), sampler.StatusAvailable},
		"an earlier try that failed":     {[]sampler.Verdict{withheld}, passedAt(5), sampler.StatusAvailable},
		"a proof against another block":  {[]sampler.Verdict{anothersFraud}, passedAt(5), sampler.StatusAvailable},
		"fraud is not softened by stops": {[]sampler.Verdict{stopped}, fraud, sampler.StatusFraud},
	} {
		var noted takebacks
		for _, event := range c.events {
			noted.note(event)
		}
		if got := noted.revise(c.returned).Status; got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestTakebacksKeepTheNewest(t *testing.T) {
	var noted takebacks
	for range mostTakebacks {
		noted.note(sampler.Verdict{Status: sampler.StatusFraud})
	}
	noted.note(sampler.Verdict{Commitment: core.Hash{1}, Status: sampler.StatusFraud})
	got := noted.revise(sampler.Verdict{Commitment: core.Hash{1}, Status: sampler.StatusAvailable})
	if len(noted) != mostTakebacks || got.Status != sampler.StatusFraud {
		t.Errorf("got %s, from %d takebacks", got.Status, len(noted))
	}
}

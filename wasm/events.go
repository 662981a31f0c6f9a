//go:build js

package main

import (
	"syscall/js"

	"github.com/pcmt/pcmt/sampler"
)

// report passes on an event, in the form that EventDetails in web/src/types.js declares.
func (b *bridge) report(event sampler.Event) {
	switch e := event.(type) {
	case sampler.Verdict:
		b.requests.noteVerdict(e)
		postEvent("verdict", b.describeVerdict(e))
	case sampler.Fraud:
		postEvent("fraud", describeFraud(e))
	case sampler.Header:
		postEvent("header", describeHeader(e.Header))
	case sampler.Equivocation:
		postEvent("equivocation", object("height", e.Headers[0].Height, "headers", describeHeaders(e.Headers[:])))
	case sampler.Stop:
		detail := describeStop(e)
		detail.Set("headers", describeHeaders(e.Headers))
		postEvent("stop", detail)
	case sampler.Resumed:
		postEvent("resumed", object("height", e.Height))
	case sampler.Skipped:
		postEvent("skipped", object("from", e.From, "to", e.To))
	case sampler.Confirmed:
		postEvent("confirmed", describeConfirmed(e))
	case sampler.Connection:
		postEvent("connection", describeConnection(e))
	case sampler.Problem:
		postEvent("problem", describeProblem(e))
	}
}

func describeFraud(e sampler.Fraud) js.Value {
	detail := describeConviction(e.Conviction, e.Proof)
	detail.Set("proof", bytesToJS(e.Proof))
	if e.Header != nil {
		detail.Set("height", e.Header.Height)
	}
	return detail
}

func describeConfirmed(e sampler.Confirmed) js.Value {
	if e.None {
		return object()
	}
	return object("height", e.Height)
}

func describeConnection(e sampler.Connection) js.Value {
	if e.Err != nil {
		return object("relay", e.Relay, "connected", false, "reason", e.Err.Error())
	}
	return object("relay", e.Relay, "connected", true)
}

func describeProblem(e sampler.Problem) js.Value {
	detail := object("message", e.Err.Error())
	if e.Relay != "" {
		detail.Set("relay", e.Relay)
	}
	return detail
}

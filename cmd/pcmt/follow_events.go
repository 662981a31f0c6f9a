package main

import (
	"fmt"
	"time"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

// named begins the JSON of every event.
type named struct {
	Event string `json:"event"`
}

// describeEvent returns an event as JSON and as text, or nil if it is not a result.
func describeEvent(event sampler.Event) (record any, line string) {
	switch e := event.(type) {
	case sampler.Header:
		return describeHeader(e)
	case sampler.Verdict:
		return describeVerdict(e)
	case sampler.Fraud:
		return describeFraud(e)
	case sampler.Equivocation:
		return describeEquivocation(e)
	case sampler.Stop:
		return describeStop(e)
	case sampler.Resumed:
		return describeResumed(e)
	case sampler.Skipped:
		return describeSkipped(e)
	case sampler.Confirmed:
		return describeConfirmed(e)
	}
	return nil, ""
}

func describeHeader(e sampler.Header) (any, string) {
	record := struct {
		named
		result.Header
	}{named{"header"}, result.OfHeader(e.Header)}
	date := time.UnixMilli(e.Time).UTC().Format(time.RFC3339)
	return record, fmt.Sprintf("header   %d %v %s", e.Height, e.Commitment, date)
}

func describeVerdict(e sampler.Verdict) (any, string) {
	record := struct {
		named
		result.Verdict
	}{named{"verdict"}, result.OfVerdict(e)}
	return record, fmt.Sprintf("verdict  %s %v %v", heightOrDash(record.Height), e.Commitment, verdictLine(record.Verdict))
}

func describeFraud(e sampler.Fraud) (any, string) {
	record := struct {
		named
		Commitment core.Hash `json:"commitment"`
		Reason     string    `json:"reason"`
		Height     *uint64   `json:"height,omitempty"`
	}{named: named{"fraud"}, Commitment: e.Commitment, Reason: e.String()}
	if e.Header != nil {
		record.Height = &e.Header.Height
	}
	return record, fmt.Sprintf("proof    %s %v %v", heightOrDash(record.Height), e.Commitment, e.Conviction)
}

func describeEquivocation(e sampler.Equivocation) (any, string) {
	headers := result.OfHeaders(e.Headers[:])
	record := struct {
		named
		Height  uint64          `json:"height"`
		Headers []result.Header `json:"headers"`
	}{named{"equivocation"}, headers[0].Height, headers}
	return record, fmt.Sprintf("equivocation at height %d: the producer signed both %s and %s", record.Height, headers[0].Encoded, headers[1].Encoded)
}

func describeStop(e sampler.Stop) (any, string) {
	record := struct {
		named
		result.Stop
		Headers []result.Header `json:"headers"`
	}{named{"stop"}, result.OfStop(e), result.OfHeaders(e.Headers)}
	return record, fmt.Sprintf("stop     %d %s: %v; no block from there up is available", e.Height, e.Cause, e)
}

func describeResumed(e sampler.Resumed) (any, string) {
	record := struct {
		named
		Height uint64 `json:"height"`
	}{named{"resumed"}, e.Height}
	return record, fmt.Sprintf("resumed  %d: a new key signs from this height, and the stop is lifted", e.Height)
}

func describeSkipped(e sampler.Skipped) (any, string) {
	record := struct {
		named
		From uint64 `json:"from"`
		To   uint64 `json:"to"`
	}{named{"skipped"}, e.From, e.To}
	return record, fmt.Sprintf("skipped  %d to %d: these blocks get no verdict", e.From, e.To)
}

func describeConfirmed(e sampler.Confirmed) (any, string) {
	record := struct {
		named
		Height *uint64 `json:"height"`
	}{named: named{"confirmed"}}
	if e.None {
		return record, "confirmed nothing"
	}
	record.Height = &e.Height
	return record, fmt.Sprintf("confirmed up to %d", e.Height)
}

func heightOrDash(height *uint64) string {
	if height == nil {
		return "-"
	}
	return fmt.Sprint(*height)
}

//go:build js

package main

import (
	"errors"
	"syscall/js"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// options are those of connect. web/src/connect.js has checked their types, and
// that none is given without the one that it needs.
type options struct {
	config    sampler.Config
	fraudWait time.Duration
	trace     bool

	pinned    bool // config.Chain is set
	follows   bool
	following sampler.FollowOptions
}

func parseOptions(given js.Value) (options, error) {
	o := options{
		config: sampler.Config{
			Relays:     stringsFromJS(given.Get("relays")),
			Watchers:   stringsFromJS(given.Get("watchers")),
			Quorum:     int(number(given, "quorum")),
			Confidence: number(given, "confidence"),
			Timeout:    milliseconds(given, "timeout"),
			Budget:     int64(number(given, "budget")),
			MaxCrowd:   int64(number(given, "maxCrowd")),
		},
		fraudWait: milliseconds(given, "fraudWait"),
		trace:     given.Get("trace").Truthy(),
		pinned:    has(given, "producer"),
		follows:   given.Get("follow").Truthy(),
	}
	if !o.pinned {
		return o, nil
	}

	chain, err := parseChain(given)
	if err != nil {
		return options{}, err
	}
	checkpoint, err := parseCheckpoint(given)
	if err != nil {
		return options{}, fault.New("checkpoint: ", err)
	}
	o.config.Chain = chain
	o.following = sampler.FollowOptions{
		Producer:   chain.Producer,
		Later:      chain.Later,
		ChainID:    chain.ID,
		Checkpoint: checkpoint,
		Window:     int(number(given, "window")),
		FraudWait:  o.fraudWait,
	}
	if checkpoint == nil {
		return o, nil
	}

	err = chain.Header(*checkpoint)
	switch {
	case err == nil:
		o.config.Checkpoint = checkpoint
	case o.follows:
		// Follow refuses it, which the caller hears as "follow-stopped". Calls still work.
	default:
		return options{}, fault.New("checkpoint: ", err)
	}
	return o, nil
}

func parseChain(given js.Value) (verifier.Chain, error) {
	chain, err := verifier.ParsePin(given.Get("producer").String())
	if err != nil {
		return chain, fault.New("producer: ", err)
	}
	chain.ID = core.DefaultChainID
	if has(given, "chainId") {
		chain.ID = given.Get("chainId").String()
	}
	return chain, core.CheckChainID(chain.ID)
}

// parseCheckpoint returns nil if there is none.
func parseCheckpoint(given js.Value) (*core.Header, error) {
	if !has(given, "checkpoint") {
		return nil, nil
	}
	data, ok := fromHex(given.Get("checkpoint").String())
	if !ok {
		return nil, errors.New("it is not hex: give the `encoded` of a header")
	}
	header, err := core.ParseHeader(data)
	return &header, err
}

//go:build js

package main

import (
	"cmp"
	"errors"
	"syscall/js"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// options are those of connect that the bridge goes on using. web/src/connect.js has checked
// the types of all, and that none is given without the one that it needs.
type options struct {
	budget    int64
	fraudWait time.Duration
	trace     bool

	pinned     bool // chain is set
	chain      verifier.Chain
	checkpoint *core.Header

	follows bool
	window  int
}

func parseOptions(given js.Value) (options, error) {
	o := options{
		budget:    cmp.Or(int64(number(given, "budget")), sampler.DefaultBudget),
		fraudWait: milliseconds(given, "fraudWait"),
		trace:     given.Get("trace").Truthy(),
		pinned:    has(given, "producer"),
		follows:   given.Get("follow").Truthy(),
		window:    int(number(given, "window")),
	}
	if !o.pinned {
		return o, nil
	}
	var err error
	o.chain, err = parseChain(given)
	if err != nil {
		return options{}, err
	}
	o.checkpoint, err = parseCheckpoint(given)
	if err != nil {
		return options{}, fault.New("checkpoint: ", err)
	}
	return o, nil
}

func (o options) clientConfig(given js.Value) sampler.Config {
	config := sampler.Config{
		Relays:     stringsFromJS(given.Get("relays")),
		Watchers:   stringsFromJS(given.Get("watchers")),
		Quorum:     int(number(given, "quorum")),
		Confidence: number(given, "confidence"),
		Timeout:    milliseconds(given, "timeout"),
		Budget:     o.budget,
		MaxCrowd:   int64(number(given, "maxCrowd")),
		Chain:      o.chain,
		Checkpoint: o.checkpoint,
	}
	isUnusable := o.checkpoint != nil && o.chain.Header(*o.checkpoint) != nil
	if isUnusable && o.follows {
		// Only Follow is to refuse it. The caller hears "follow-stopped", and its calls still work.
		config.Checkpoint = nil
	}
	return config
}

func (o options) followOptions() sampler.FollowOptions {
	return sampler.FollowOptions{
		Producer:   o.chain.Producer,
		Later:      o.chain.Later,
		ChainID:    o.chain.ID,
		Checkpoint: o.checkpoint,
		Window:     o.window,
		FraudWait:  o.fraudWait,
	}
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

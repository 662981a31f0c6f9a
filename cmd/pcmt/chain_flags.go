package main

import (
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// chainFlags pin a producer's chain.
type chainFlags struct {
	Producer pin     `required:"" placeholder:"PIN" help:"The producer's public key, as keygen printed it. After a change of key, write OLD,NEW@HEIGHT."`
	ChainID  chainID `default:"pcmt" placeholder:"ID" help:"The chain's id (default: ${default})."`

	Checkpoint *checkpoint `placeholder:"HEX" help:"A header that you trust to be of this chain: the \"encoded\" that follow --json prints. Whatever contradicts it is not believed."`
}

func (f chainFlags) chain() verifier.Chain { return f.Producer.chain(string(f.ChainID)) }

// pinned adds the chain to a client's settings.
func (f chainFlags) pinned(config sampler.Config) sampler.Config {
	config.Chain = f.chain()
	config.Checkpoint = f.checkpoint()
	return config
}

// checkpoint returns nil if none is given.
func (f chainFlags) checkpoint() *core.Header { return (*core.Header)(f.Checkpoint) }

func (f chainFlags) followOptions() sampler.FollowOptions {
	chain := f.chain()
	return sampler.FollowOptions{Producer: chain.Producer, Later: chain.Later, ChainID: chain.ID}
}

// checkCheckpoint refuses a checkpoint of another chain. It may be nil.
func checkCheckpoint(chain verifier.Chain, checkpoint *core.Header) error {
	if checkpoint == nil {
		return nil
	}
	if err := chain.Header(*checkpoint); err != nil {
		return fmt.Errorf("unusable checkpoint: %w", err)
	}
	return nil
}

// A pin is a flag that lists a chain's keys: KEY, or KEY,KEY@HEIGHT,KEY@HEIGHT.
// It is zero if the flag is not given.
type pin struct {
	first [32]byte
	later verifier.LaterKeys
}

func (p *pin) UnmarshalText(text []byte) error {
	chain, err := verifier.ParsePin(string(text))
	if err != nil {
		return err
	}
	*p = pin{first: chain.Producer, later: chain.Later}
	return nil
}

func (p pin) chain(id string) verifier.Chain {
	return verifier.Chain{Producer: p.first, Later: p.later, ID: id}
}

type chainID string

func (id chainID) Validate() error { return core.CheckChainID(string(id)) }

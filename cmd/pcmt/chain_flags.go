package main

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// chainFlags pin a producer's chain.
type chainFlags struct {
	Producer pin     `required:"" placeholder:"PIN" help:"The producer's public key, as keygen printed it. After a change of key, write OLD,NEW@HEIGHT."`
	ChainID  chainID `default:"pcmt" placeholder:"ID" help:"The chain's id (default: ${default})."`
}

func (f chainFlags) chain() verifier.Chain { return f.Producer.chain(string(f.ChainID)) }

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

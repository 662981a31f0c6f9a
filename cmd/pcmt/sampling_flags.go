package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/sampler"
)

// samplingFlags say what a block must pass to be available.
type samplingFlags struct {
	Watcher    []string      `sep:"none" placeholder:"URL" help:"A watcher that must have decoded the whole block before it is available. It serves as a relay too. Repeat it for more."`
	Quorum     atLeastOne    `placeholder:"N" help:"How many of the watchers are enough (default: all)."`
	Confidence confidence    `default:"0.99" placeholder:"P" help:"The least chance of catching a withheld block (default: ${default})."`
	FraudWait  time.Duration `placeholder:"D" help:"After the samples pass, listen this long for a fraud proof, unless the watchers have vouched."`
	Budget     cli.Size      `default:"16MiB" placeholder:"SIZE" help:"Refuse a block whose samples or fraud proofs are larger, and hold no more than this of its blobs in memory (default: ${default})."`
	MaxCrowd   atLeastOne    `placeholder:"N" help:"Refuse a format 2 block whose crowd, as plan prints it, is larger (default: one for each KiB of the block, and at least 8,192)."`
}

// sampling pins no chain.
func (f samplingFlags) sampling() sampler.Config {
	return sampler.Config{
		Watchers: f.Watcher, Quorum: int(f.Quorum),
		Confidence: float64(f.Confidence), Budget: int64(f.Budget), MaxCrowd: int64(f.MaxCrowd),
	}
}

func (f samplingFlags) verifyOptions() sampler.VerifyOptions {
	return sampler.VerifyOptions{FraudWait: f.FraudWait}
}

func checkQuorum(config sampler.Config) error {
	switch named := len(config.Watchers); {
	case config.Quorum > 0 && named == 0:
		return errors.New("--quorum counts watchers, so it needs --watcher")
	case config.Quorum > named:
		return fmt.Errorf("--quorum is %d, but --watcher names only %d", config.Quorum, named)
	}
	return nil
}

// An atLeastOne is a count that is zero only if its flag is not given.
type atLeastOne int64

func (n atLeastOne) Validate() error {
	if n < 1 {
		return errors.New("it must be at least 1")
	}
	return nil
}

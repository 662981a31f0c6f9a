package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
)

// clientFlags set up the light client.
type clientFlags struct {
	Relay   []string      `sep:"none" placeholder:"URL" help:"A relay's http, https, ws or wss URL. Repeat it for more: one honest relay is enough."`
	State   string        `placeholder:"DIR" env:"PCMT_STATE" help:"Where to keep draws, convictions and checkpoints (default: pcmt/state in your cache directory)."`
	NoState bool          `help:"Keep nothing. Each run then draws afresh, which gives a withholder another chance."`
	Timeout time.Duration `default:"10s" placeholder:"D" help:"How long relays get for one block, or for each MiB of a download (default: ${default})."`
	CA      string        `name:"ca" placeholder:"PEMFILE" help:"Trust these certificates for wss, in place of the system's."`
}

// AfterApply refuses flags that contradict each other. PCMT_STATE does not count,
// since --no-state is the way to set it aside for one run.
func (f clientFlags) AfterApply(ctx *kong.Context) error {
	if f.NoState && cli.Typed(ctx, "state") {
		return errors.New("--state and --no-state contradict each other")
	}
	return nil
}

// connect completes config from the flags.
func (f clientFlags) connect(config sampler.Config, onEvent func(sampler.Event)) (*sampler.Client, error) {
	config.Relays = slices.Concat(f.Relay, config.Watchers)
	config.Timeout = f.Timeout
	if err := checkClient(config); err != nil {
		return nil, cli.WithExit(cli.ExitUsage, err)
	}
	if err := checkCheckpoint(config.Chain, config.Checkpoint); err != nil {
		return nil, err
	}
	transport, err := f.transport()
	if err != nil {
		return nil, err
	}
	config.Transport = transport
	config.Storage = f.storage()
	config.OnEvent = onEvent
	client, err := sampler.New(config)
	if err != nil {
		return nil, cli.WithExit(cli.ExitUsage, err)
	}
	return client, nil
}

func checkClient(config sampler.Config) error {
	if len(config.Relays) == 0 {
		return errors.New("missing flags: --relay=URL (see --help)")
	}
	if config.Timeout <= 0 || config.Budget <= 0 {
		return errors.New("--timeout and --budget must be more than 0")
	}
	return checkQuorum(config)
}

// finish closes a client, once its samples have reached the watchers that lack their blocks.
func finish(ctx context.Context, client *sampler.Client) {
	_ = client.Flush(ctx) // it fails only if interrupted
	client.Close()
}

func (f clientFlags) transport() (native.Transport, error) {
	if f.CA == "" {
		return native.Transport{}, nil
	}
	pem, err := cli.ReadText(f.CA, 16<<20)
	if err != nil {
		return native.Transport{}, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return native.Transport{}, fmt.Errorf("%s holds no PEM certificate", f.CA)
	}
	return native.Transport{TLS: &tls.Config{RootCAs: roots}}, nil
}

// storage returns nil, which means memory, if there is nowhere to keep state.
func (f clientFlags) storage() sampler.Storage {
	if f.NoState {
		return nil
	}
	if f.State != "" {
		return native.Dir(f.State)
	}
	cache, err := os.UserCacheDir()
	dir := filepath.Join(cache, "pcmt", "state")
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		warnOf(sampler.Problem{Err: fmt.Errorf("draws will not be kept; pass --state DIR: %w", err)})
		return nil
	}
	return native.Dir(dir)
}

func warnOfProblems(event sampler.Event) {
	if problem, ok := event.(sampler.Problem); ok {
		warnOf(problem)
	}
}

func warnOf(p sampler.Problem) {
	if p.Relay != "" {
		p.Err = fmt.Errorf("%s: %w", p.Relay, p.Err)
	}
	fmt.Fprintln(os.Stderr, "pcmt: warning:", p.Err)
}

// withClientExit gives a light client's error its exit code, and a limit its flag.
func withClientExit(err error) error {
	err = result.WithLimit(err)
	switch {
	case errors.Is(err, sampler.ErrFraud):
		return cli.WithExit(cli.ExitFraud, err)
	case errors.Is(err, sampler.ErrUnavailable):
		return cli.WithExit(cli.ExitUnavailable, err)
	case errors.Is(err, sampler.ErrUnreachable):
		return cli.WithExit(cli.ExitUnreachable, err)
	}
	return err
}

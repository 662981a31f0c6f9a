package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/gateway"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
)

type gatewayCommand struct {
	Namespace     blob.Namespace `required:"" placeholder:"NS" help:"The namespace of the alt-DA routes, /put and /get."`
	SubmitTo      string         `placeholder:"URL" help:"The producer, whose token must be in PCMT_TOKEN or --token-file. Without it, the gateway only reads."`
	Listen        string         `default:"127.0.0.1:7430" placeholder:"ADDR" help:"The address to listen on. Port 0 picks a free one (default: ${default})."`
	tokenFlags    `embed:""`
	chainFlags    `embed:""`
	clientFlags   `embed:""`
	samplingFlags `embed:""`

	AllowHost      []string      `group:"Limits:" placeholder:"HOST" help:"Answer requests to this host name, besides localhost and IP addresses. Repeat it for more."`
	MaxBlob        cli.Size      `group:"Limits:" default:"16MiB" placeholder:"SIZE" help:"A blob that is submitted, or read by its id (default: ${default})."`
	MaxMemory      *cli.Size     `group:"Limits:" placeholder:"SIZE" help:"The blobs and proofs that all requests and streams hold together; one that does not fit waits its turn (default: 32 times the larger of --max-blob and --budget, so 512MiB)."`
	MaxRequests    int           `group:"Limits:" default:"32" placeholder:"N" help:"Requests under way, and apart from those, watches (default: ${default})."`
	RequestTimeout time.Duration `group:"Limits:" default:"2m" placeholder:"D" help:"One request, with the wait for a submitted blob's block (default: ${default})."`
	logFlags       `embed:""`
}

func (*gatewayCommand) Help() string {
	return "It speaks the OP Stack's alt-DA protocol and a JSON API: see docs/rollups.md. Whoever can reach it can submit with its token."
}

const (
	mostGatewayRequests = 1 << 16
	// blobsInMemory is how many of the largest blobs fit in the default --max-memory.
	blobsInMemory = 32
	// gatewayOverhead is the heap besides blobs: the client, connections, and garbage.
	// With the program's own pages, it stays within the 128 MiB that the manual states.
	gatewayOverhead = 80 << 20
	// hugeMemory is more than any machine has, and leaves room to multiply.
	hugeMemory = 1 << 50
	// streamKeepAlive is well under the minute after which proxies close a silent connection.
	streamKeepAlive = 20 * time.Second
)

func (c *gatewayCommand) Validate() error {
	if c.MaxBlob <= 0 || c.RequestTimeout <= 0 || c.MaxRequests <= 0 || c.MaxRequests > mostGatewayRequests {
		return errors.New("--max-blob and --request-timeout must be above 0, and --max-requests 1 to 65536")
	}
	if c.maxMemory() < gateway.UnsizedUploadCost*c.maxBlob() {
		return errors.New("--max-memory must be at least twice --max-blob")
	}
	if c.FraudWait >= c.RequestTimeout && len(c.Watcher) == 0 {
		return errors.New("--fraud-wait must be less than --request-timeout, or no request could outlast it")
	}
	for _, host := range c.AllowHost {
		if strings.ContainsAny(host, "/*@ ") {
			return errors.New("--allow-host takes a bare host name, like gateway.internal")
		}
	}
	return nil
}

func (c *gatewayCommand) maxBlob() int64 { return min(int64(c.MaxBlob), core.MaxBlockLength) }

func (c *gatewayCommand) maxMemory() int64 {
	if c.MaxMemory != nil {
		return min(int64(*c.MaxMemory), hugeMemory)
	}
	return blobsInMemory * min(int64(max(c.MaxBlob, c.Budget)), hugeMemory)
}

func (c *gatewayCommand) config() (config gateway.Config, err error) {
	config = gateway.Config{
		Follow: c.followOptions(), Namespace: c.Namespace,
		Watchers: c.Watcher, Quorum: int(c.Quorum), Timeout: c.Timeout,
		MaxBlob: c.maxBlob(), MaxMemory: c.maxMemory(), MaxRequests: c.MaxRequests, RequestTimeout: c.RequestTimeout,
		Hosts: c.AllowHost, KeepAlive: streamKeepAlive, Log: c.logger(),
	}
	config.Follow.FraudWait = c.FraudWait
	if c.Checkpoint != nil {
		// It stays in a service's settings, and must not fail a restart weeks later.
		config.Follow.MaxCheckpointAge = math.MaxInt64
	}
	if c.SubmitTo != "" {
		producer := uploadFlags{Relay: c.SubmitTo, Timeout: c.RequestTimeout, CA: c.CA, tokenFlags: c.tokenFlags}
		config.Producer, err = producer.publisher()
	}
	return config, err
}

func (c *gatewayCommand) Run(ctx context.Context) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	listener, url, err := listenFlags{Listen: c.Listen}.listen()
	if err != nil {
		return err
	}
	defer listener.Close()
	g := gateway.New(config)
	client, err := c.connect(c.pinned(c.sampling()), g.Observe)
	if err != nil {
		return err
	}
	defer finish(context.WithoutCancel(ctx), client)
	fmt.Println(url)
	if config.Producer != nil {
		c.warnOfSubmitting(config.Log, listener.Addr().(*net.TCPAddr))
	}
	// Left alone, the collector would let the heap grow to twice what is in use.
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(config.MaxMemory + gatewayOverhead)
	}
	return g.Serve(ctx, listener, client)
}

func (c *gatewayCommand) warnOfSubmitting(log *slog.Logger, address *net.TCPAddr) {
	if !address.IP.IsLoopback() {
		log.Warn("listening beyond loopback: whoever can reach this address can submit with the token", "address", address)
	}
	if c.MaxBlob > c.Budget {
		log.Warn("--max-blob is over --budget: a blob between the two can be read by its id, but not listed, streamed or proved")
	}
}

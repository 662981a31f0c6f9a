package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/gateway"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
)

type gatewayCommand struct {
	Namespace     blob.Namespace `required:"" placeholder:"NS" help:"The namespace of the alt-DA routes, /put and /get."`
	SubmitTo      string         `placeholder:"URL" help:"The producer, whose token must be in PCMT_TOKEN. Without it, the gateway only reads."`
	Listen        string         `default:"127.0.0.1:7430" placeholder:"ADDR" help:"The address to listen on. Port 0 picks a free one (default: ${default})."`
	tokenFlags    `embed:""`
	chainFlags    `embed:""`
	clientFlags   `embed:""`
	samplingFlags `embed:""`

	AllowHost      []string      `group:"Limits:" placeholder:"HOST" help:"Answer requests to this host name, besides localhost and IP addresses. Repeat it for more."`
	MaxBlob        cli.Size      `group:"Limits:" default:"16MiB" placeholder:"SIZE" help:"A blob that is submitted, or read by its id (default: ${default})."`
	MaxRequests    int           `group:"Limits:" default:"32" placeholder:"N" help:"Requests under way, and apart from those, watches (default: ${default})."`
	RequestTimeout time.Duration `group:"Limits:" default:"2m" placeholder:"D" help:"One request, with the wait for a submitted blob's block (default: ${default})."`
	logFlags       `embed:""`
}

func (*gatewayCommand) Help() string {
	return "It speaks the OP Stack's alt-DA protocol and a JSON API: see docs/rollups.md. Whoever can reach it can submit with its token."
}

const mostGatewayRequests = 1 << 16

func (c *gatewayCommand) Validate() error {
	if c.MaxBlob <= 0 || c.RequestTimeout <= 0 || c.MaxRequests <= 0 || c.MaxRequests > mostGatewayRequests {
		return errors.New("--max-blob and --request-timeout must be above 0, and --max-requests 1 to 65536")
	}
	for _, host := range c.AllowHost {
		if strings.ContainsAny(host, "/*@ ") {
			return errors.New("--allow-host takes a bare host name, like gateway.internal")
		}
	}
	return nil
}

func (c *gatewayCommand) Run(ctx context.Context) (err error) {
	config := gateway.Config{
		Follow:    sampler.FollowOptions{Producer: c.Producer.first, Later: c.Producer.later, ChainID: string(c.ChainID), FraudWait: c.FraudWait},
		Namespace: c.Namespace, Hosts: c.AllowHost, Log: c.logger(),
		MaxBlob: int64(c.MaxBlob), MaxRequests: c.MaxRequests, RequestTimeout: c.RequestTimeout,
	}
	if c.SubmitTo != "" {
		if config.Producer, err = (uploadFlags{Relay: c.SubmitTo, Timeout: c.RequestTimeout, CA: c.CA, tokenFlags: c.tokenFlags}).publisher(); err != nil {
			return err
		}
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
	if config.Producer != nil && !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		config.Log.Warn("listening beyond loopback: whoever can reach this address can submit with the token", "address", listener.Addr())
	}
	return g.Serve(ctx, listener, client)
}

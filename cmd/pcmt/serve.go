package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/submitterfile"
	"github.com/pcmt/pcmt/server"
	"github.com/pcmt/pcmt/web/site"
)

type serveCommand struct {
	Trees       []string `arg:"" optional:"" name:"tree" help:"Tree files to serve as they are, damaged or dishonest."`
	listenFlags `embed:""`
	tokenFlags  `embed:""`

	Key         []string       `group:"Chain:" sep:"none" placeholder:"KEYFILE" help:"Be a producer: sign each tree file, and each block published with the token in PCMT_TOKEN. For a planned change of key, give it twice."`
	Peer        []string       `group:"Chain:" sep:"none" placeholder:"URL" help:"A watcher or another relay of the chain. The producer signs nothing until one has answered, and stops if its own store is behind. Repeat it for more."`
	Format      format         `group:"Chain:" default:"1" placeholder:"N" help:"Encode published files in format 1 or 2 (default: ${default}). Blocks of blobs are always in 2."`
	BlockTime   *time.Duration `group:"Chain:" placeholder:"D" help:"Also take blobs, and seal those that wait into a block this often."`
	Submitters  string         `group:"Chain:" placeholder:"FILE" help:"Also take blobs with the tokens that this file lists: see add-submitter. A change takes effect without a restart."`
	RewindTime  bool           `group:"Chain:" help:"Date headers by this machine's clock even if the chain is dated later: the way back after a fast clock."`
	Follow      []string       `group:"Chain:" sep:"none" placeholder:"URL" help:"Be a watcher: fetch and decode every block from this relay. Repeat it for more."`
	Producer    pin            `group:"Chain:" placeholder:"PIN" help:"The chain's public key, or after a change of key OLD,NEW@HEIGHT. A watcher needs it, and so does a producer with a new key."`
	ChainID     string         `group:"Chain:" default:"pcmt" placeholder:"ID" help:"The chain's id (default: ${default})."`
	AuditFrom   uint64         `group:"Chain:" placeholder:"HEIGHT" help:"The lowest height that a watcher audits (default: 0)."`
	SampleQuota cli.Size       `group:"Chain:" default:"4GiB" placeholder:"SIZE" help:"A watcher's disk for samples of blocks that do not decode yet (default: ${default})."`

	Store         string         `group:"Store:" placeholder:"DIR|s3://BUCKET/PREFIX" help:"Where to keep trees, headers and proofs (default: a temporary directory, removed at exit)."`
	ReadOnly      bool           `group:"Store:" help:"Be a replica of an S3 store that another process writes. An S3 store with neither --key nor --follow implies it."`
	RetainAge     time.Duration  `group:"Store:" placeholder:"D" help:"Delete trees older than this, like 30d (default: keep all)."`
	RetainSize    cli.Size       `group:"Store:" placeholder:"SIZE" help:"Delete the oldest trees beyond this total (default: keep all)."`
	CompactAfter  *time.Duration `group:"Store:" placeholder:"D" help:"Keep only the block of a tree older than this, in a fifth of the space, and make the tree again on demand (default: never)."`
	ScrubInterval time.Duration  `group:"Store:" default:"24h" placeholder:"D" help:"Check and repair the store this often; 0 for never (default: ${default})."`
	s3Flags       `embed:"" group:"Store:"`

	limitFlags `embed:"" group:"Limits:"`

	DrainDelay      time.Duration `placeholder:"D" help:"At shutdown, fail /readyz but go on serving for this long."`
	ShutdownTimeout time.Duration `default:"30s" placeholder:"D" help:"Then give requests this long to finish (default: ${default})."`
	logFlags        `embed:""`
}

func (c *serveCommand) Run(ctx context.Context, line *kong.Context) error {
	if err := cmp.Or(c.refuseZeros(), c.refuseContradictions(line)); err != nil {
		return cli.WithExit(cli.ExitUsage, err)
	}
	config, err := c.config()
	if err != nil {
		return err
	}
	// Listen first, so that a port in use signs nothing.
	listener, url, err := c.listen()
	if err != nil {
		return err
	}
	defer listener.Close()
	s, err := server.New(ctx, config)
	if errors.Is(err, server.ErrConfig) {
		return cli.WithExit(cli.ExitUsage, err)
	}
	if err != nil {
		return err
	}
	fmt.Println(url)
	c.warnOfIdleFlags(line, config.Token != "", config.Logger)
	// Trees are mapped, so the heap is tiny, and under load the collector would run every
	// few requests. Go has no setting for a least heap. These pages are never touched.
	defer runtime.KeepAlive(make([]byte, 16<<20))
	return s.Serve(ctx, listener)
}

func (c *serveCommand) config() (config server.Config, err error) {
	config = server.Config{
		Store: c.store(c.Store), Trees: c.Trees,
		RetainAge: c.RetainAge, RetainBytes: int64(c.RetainSize), CompactAfter: orZero(c.CompactAfter), ScrubInterval: c.ScrubInterval,
		ChainID: c.ChainID, Format: int(c.Format), RewindTime: c.RewindTime,
		BlockTime: orZero(c.BlockTime), NamespaceBytes: int64(c.MaxNamespace), WaitingBytes: int64(orZero(c.MaxWaiting)), WaitingBlobs: c.MaxWaitingBlobs,
		Peers: c.Peer, Producer: c.Producer.first, LaterKeys: c.Producer.later,
		Follow: c.Follow, AuditFrom: c.AuditFrom, SampleQuota: int64(c.SampleQuota),
		Limits: c.limits(), Origins: c.AllowOrigin, Page: site.Embedded(),
		DrainDelay: c.DrainDelay, ShutdownTimeout: max(c.ShutdownTimeout, time.Nanosecond), Logger: c.logger(),
	}
	if config.Token, err = c.token(); err != nil {
		return config, err
	}
	// A second "writer" that writes nothing would never see the first one's blocks.
	writes := len(c.Key) > 0 || len(c.Follow) > 0
	config.Store.ReadOnly = c.ReadOnly || (c.isOnS3() && !writes)
	if c.Submitters != "" {
		config.Submitters = (&submitterfile.Reader{Path: c.Submitters}).Read
		if _, err := config.Submitters(); err != nil { // before a typo has made a store
			return config, fmt.Errorf("--submitters: %w", err)
		}
	}
	keys, err := readKeys(c.Key, config.Logger)
	if len(keys) > 0 {
		config.Key, config.MoreKeys = keys[0], keys[1:]
	}
	return config, err
}

func (c *serveCommand) isOnS3() bool { return strings.HasPrefix(strings.ToLower(c.Store), "s3://") }

func orZero[T ~int64](flag *T) T {
	if flag == nil {
		return 0
	}
	return *flag
}

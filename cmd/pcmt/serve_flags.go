package main

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/server"
)

type listenFlags struct {
	Listen  string `default:"127.0.0.1:7420" placeholder:"ADDR" help:"The address to listen on. Port 0 picks a free one (default: ${default})."`
	TLSCert string `name:"tls-cert" placeholder:"PEMFILE" and:"tls" help:"Serve https and wss with this certificate chain."`
	TLSKey  string `name:"tls-key" placeholder:"PEMFILE" and:"tls" help:"The certificate's private key."`
}

// listen also returns the URL that a client on this machine can use.
func (f listenFlags) listen() (net.Listener, string, error) {
	var certificates []tls.Certificate
	if f.TLSCert != "" {
		certificate, err := f.certificate()
		if err != nil {
			return nil, "", fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		certificates = append(certificates, certificate)
	}
	if _, _, err := net.SplitHostPort(f.Listen); err != nil {
		return nil, "", cli.WithExit(cli.ExitUsage, fmt.Errorf("--listen %q is not an address, like 127.0.0.1:7420 or :7420", f.Listen))
	}
	listener, err := net.Listen("tcp", f.Listen)
	if err != nil {
		return nil, "", err
	}
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if certificates == nil {
		return listener, "http://" + address.String(), nil
	}
	return tls.NewListener(listener, &tls.Config{Certificates: certificates, NextProtos: []string{"http/1.1"}}), "https://" + address.String(), nil
}

func (f listenFlags) certificate() (tls.Certificate, error) {
	const longestPEM = 16 << 20
	chain, chainErr := cli.ReadText(f.TLSCert, longestPEM)
	key, keyErr := cli.ReadText(f.TLSKey, longestPEM)
	if err := cmp.Or(chainErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(chain, key)
}

type s3Flags struct {
	S3Endpoint    string   `name:"s3-endpoint" placeholder:"URL" help:"The S3 server (default: AWS_ENDPOINT_URL, or else Amazon's)."`
	S3Region      string   `name:"s3-region" placeholder:"NAME" help:"The bucket's region (default: AWS_REGION, or else what the endpoint says)."`
	S3Credentials string   `name:"s3-credentials" default:"env" enum:"env,role" placeholder:"SOURCE" help:"env: AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. role: the rotating credentials of the instance, container or pod (default: ${default})."`
	CacheDir      string   `placeholder:"DIR" help:"Where to cache an S3 store's trees, and trees made again from compact blocks (default: the temporary directory)."`
	CacheSize     cli.Size `default:"1GiB" placeholder:"SIZE" help:"The most to cache of an S3 store (default: ${default})."`
	RebuildCache  cli.Size `default:"1GiB" placeholder:"SIZE" help:"The most to cache of trees that were made again (default: ${default})."`
}

func (f s3Flags) store(location string) server.Store {
	return server.Store{
		Location: location, S3Endpoint: f.S3Endpoint, S3Region: f.S3Region, S3Credentials: f.S3Credentials,
		// To package server a size of 0 means the default.
		CacheDir: f.CacheDir, CacheBytes: max(1, int64(f.CacheSize)), RebuildBytes: max(1, int64(f.RebuildCache)),
	}
}

type limitFlags struct {
	MaxConnections  int            `default:"16384" placeholder:"N" help:"Websockets (default: ${default})."`
	MaxMessage      cli.Size       `default:"16640KiB" placeholder:"SIZE" help:"A message from a client; the default fits any fraud proof (default: ${default})."`
	MaxCells        int            `default:"4096" placeholder:"N" help:"Cells in a request (default: ${default})."`
	MaxRate         int            `default:"500" placeholder:"N" help:"Requests a second on one connection (default: ${default})."`
	MaxQueued       cli.Size       `default:"4MiB" placeholder:"SIZE" help:"An opening, and the pushes waiting for one connection (default: ${default})."`
	MaxBuffered     cli.Size       `default:"256MiB" placeholder:"SIZE" help:"Requests and replies in memory, over all connections (default: ${default})."`
	MaxBlock        cli.Size       `default:"256MiB" placeholder:"SIZE" help:"A block that is published here, or that a watcher audits (default: ${default})."`
	MaxNamespace    cli.Size       `default:"16MiB" placeholder:"SIZE" help:"Several blobs of one namespace in one block. Clients need as large a --budget to list them (default: ${default})."`
	MaxWaiting      *cli.Size      `placeholder:"SIZE" help:"Blobs that are being uploaded or wait for their block (default: twice --max-block)."`
	MaxWaitingBlobs int            `default:"65536" placeholder:"N" help:"The count of those blobs (default: ${default})."`
	PingInterval    *time.Duration `placeholder:"D" help:"Time between pings (default: 25s, or half the idle timeout if that is less)."`
	IdleTimeout     time.Duration  `default:"1m" placeholder:"D" help:"Drop a client that is silent, or does not read, for this long (default: ${default})."`
	AllowOrigin     []string       `placeholder:"ORIGIN" help:"Serve only pages of this origin. Repeat it for more (default: any)."`
}

func (f limitFlags) limits() server.Limits {
	return server.Limits{
		Connections: f.MaxConnections, MessageBytes: int64(f.MaxMessage), Cells: f.MaxCells, RequestRate: f.MaxRate,
		QueuedBytes: int64(f.MaxQueued), BufferBytes: int64(f.MaxBuffered), BlockBytes: int64(f.MaxBlock),
		PingInterval: orZero(f.PingInterval), IdleTimeout: f.IdleTimeout,
	}
}

type logFlags struct {
	LogFormat string   `default:"text" enum:"text,json" placeholder:"FORMAT" help:"text or json (default: ${default})."`
	LogLevel  logLevel `default:"info" placeholder:"LEVEL" help:"debug, info, warn or error (default: ${default})."`
}

type logLevel slog.Level

func (l *logLevel) UnmarshalText(text []byte) error {
	if (*slog.Level)(l).UnmarshalText([]byte(strings.Replace(strings.ToLower(string(text)), "warning", "warn", 1))) != nil {
		return fmt.Errorf("%q is not a level: write debug, info, warn or error", text)
	}
	return nil
}

func (f logFlags) logger() *slog.Logger {
	options := &slog.HandlerOptions{Level: slog.Level(f.LogLevel)}
	if f.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

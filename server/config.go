package server

import (
	"crypto/ed25519"
	"log/slog"
	"net/http"
	"time"

	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/watcher"
	"github.com/pcmt/pcmt/verifier"
)

// Config sets up a Server. The zero value is a plain relay with nothing to serve.
// Errors and refusals name each setting by its flag in pcmt serve.
type Config struct {
	Store Store
	// Trees are tree files to serve as they are. A producer also stores and signs them.
	Trees []string
	// RetainAge and RetainBytes delete the oldest trees. Zero sets no limit.
	RetainAge   time.Duration
	RetainBytes int64
	// CompactAfter replaces an older tree with its block, from which the tree is made
	// again on demand. Zero never does.
	CompactAfter time.Duration
	// ScrubInterval is the pause between scrubs of the store. Zero turns them off.
	ScrubInterval time.Duration

	// ChainID is by default core.DefaultChainID.
	ChainID string
	// Producer and LaterKeys are the chain's pin, as verifier.ParsePin reads it. A watcher
	// needs it, and so does a producer once the chain has a second key.
	Producer  [ed25519.PublicKeySize]byte
	LaterKeys verifier.LaterKeys

	// Key makes the server a producer. It signs the heights that the pin gives to Key,
	// or to one of MoreKeys, which are for a planned change of key.
	Key      ed25519.PrivateKey
	MoreKeys []ed25519.PrivateKey
	// Peers lists the URLs of watchers or other relays of the chain. The producer signs
	// nothing until one has answered. If any has a header that the store lacks, New or
	// Serve returns an error that says how to copy it.
	Peers []string
	// Token is the bearer token of publishers. It may publish files, and blobs in any namespace.
	Token string
	// Submitters lists those who have tokens of their own, for blobs only. It is called at
	// start, and then every second. While it fails, its last good list stays in force.
	Submitters func() ([]Submitter, error)
	// Format is 1, the default, or 2, for the files that are published whole.
	// Blocks of blobs are always planned for format 2.
	Format int
	// BlockTime makes a producer take blobs, and seal those that wait at this pace.
	BlockTime time.Duration
	// NamespaceBytes bounds one namespace's blobs in a block, unless there is only one.
	// By default it is sampler.DefaultBudget, so that any client can list them.
	NamespaceBytes int64
	// WaitingBytes and WaitingBlobs bound the blobs that are being uploaded or wait for
	// their block. By default they are twice Limits.BlockBytes, and 65,536.
	WaitingBytes int64
	WaitingBlobs int
	// RewindTime dates a header by the clock even if its parent is dated later. It is
	// the way back after a clock that was fast.
	RewindTime bool

	// Follow lists the URLs of relays, and makes the server a watcher of the pinned chain.
	Follow []string
	// AuditFrom is the lowest height that a watcher audits. It only copies the headers below.
	AuditFrom uint64
	// SampleQuota bounds the disk that a watcher keeps for blocks which do not
	// decode yet. By default it is 4 GiB.
	SampleQuota int64

	Limits Limits
	// Origins lists the pages that may connect, like "https://wallet.example". By default any may.
	Origins []string
	// Page, if set, answers the GET and HEAD requests that no route claims.
	Page http.Handler

	// DrainDelay is how long /readyz fails before a shutdown stops accepting.
	DrainDelay time.Duration
	// ShutdownTimeout is how long requests then have to finish. By default it is 30 s.
	ShutdownTimeout time.Duration
	// Logger by default discards.
	Logger *slog.Logger
}

// Store says where trees, headers and fraud proofs are kept.
type Store struct {
	// Location is a directory or s3://bucket/prefix. By default it is a temporary
	// directory, which is removed at the end.
	Location string
	// ReadOnly makes the server a replica of an S3 store that another process writes.
	ReadOnly bool

	// These default to the usual AWS variables.
	S3Endpoint, S3Region string
	// S3Credentials is "env", the default, for those variables, or "role" for the
	// rotating credentials of the instance, container or pod.
	S3Credentials string
	// CacheDir and CacheBytes hold an S3 store's trees on local disk: by default
	// 1 GiB, in the temporary directory.
	CacheDir   string
	CacheBytes int64
	// RebuildBytes bounds, also in CacheDir, the trees that are made again from
	// compact blocks. By default it is 1 GiB.
	RebuildBytes int64
}

// Limits bounds what clients can cost. A zero field takes its value from DefaultLimits.
type Limits struct {
	Connections  int   // websockets
	MessageBytes int64 // in a message from a client
	Cells        int   // in a request
	RequestRate  int   // a second, on one connection
	QueuedBytes  int64 // in an opening, and in the pushes that wait for one connection
	BufferBytes  int64 // in requests and replies, over all connections
	BlockBytes   int64 // in a block that is published or audited

	PingInterval time.Duration
	IdleTimeout  time.Duration // for a client that neither answers pings nor reads
}

// DefaultLimits returns the limits that a zero Limits stands for.
func DefaultLimits() Limits { return Limits(limits.Default) }

func (s Store) options() store.Options {
	return store.Options{
		ReadOnly: s.ReadOnly, RebuildDir: s.CacheDir, RebuildBytes: s.RebuildBytes,
		S3: store.S3Options{Endpoint: s.S3Endpoint, Region: s.S3Region, Credentials: s.S3Credentials, CacheDir: s.CacheDir, CacheBytes: s.CacheBytes},
	}
}

func (c Config) node() node.Config {
	return node.Config{
		Store: c.Store.Location, StoreOptions: c.Store.options(), Trees: c.Trees,
		Retention: store.Retention{MaxAge: c.RetainAge, MaxBytes: c.RetainBytes}, CompactAfter: c.CompactAfter, ScrubEvery: c.ScrubInterval,
		ChainID: c.ChainID, Pin: verifier.Chain{Producer: c.Producer, Later: c.LaterKeys},
		Key: c.Key, MoreKeys: c.MoreKeys, Peers: c.Peers, Token: c.Token, Submitters: c.submitters(), Format: c.Format, RewindTime: c.RewindTime,
		Batching: producer.BatchConfig{BlockTime: c.BlockTime, NamespaceBytes: c.NamespaceBytes, WaitingBytes: c.WaitingBytes, WaitingBlobs: c.WaitingBlobs},
		Watch:    watcher.Config{Relays: c.Follow, From: c.AuditFrom, Quota: c.SampleQuota},
		Limits:   limits.Limits(c.Limits), Origins: c.Origins, Page: c.Page, Logger: c.Logger,
	}
}

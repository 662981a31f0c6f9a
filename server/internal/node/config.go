package node

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/submitters"
	"github.com/pcmt/pcmt/server/internal/watcher"
	"github.com/pcmt/pcmt/server/publish"
	"github.com/pcmt/pcmt/verifier"
)

// Config sets up a Node. The zero value is a plain relay with nothing to serve.
// server.Config explains the fields.
type Config struct {
	Store        string // if empty, a temporary directory that Close removes
	StoreOptions store.Options
	Trees        []string
	Retention    store.Retention
	CompactAfter time.Duration
	ScrubEvery   time.Duration

	ChainID string
	// Pin holds the chain's keys. Its ID is set from ChainID. A watcher may give Watch.Chain instead.
	Pin verifier.Chain

	Key        ed25519.PrivateKey // makes it a producer
	MoreKeys   []ed25519.PrivateKey
	Token      string
	Peers      []string
	Submitters func() ([]submitters.Entry, error)
	Format     int
	RewindTime bool
	// Batching makes a producer take blobs, if it has a BlockTime. Its BlockBytes is set from Limits.
	Batching producer.BatchConfig
	// Watch makes it a watcher, if it has Relays. Its MaxBlock is set from Limits.
	Watch watcher.Config

	Limits  limits.Limits
	Origins []string
	Page    http.Handler
	Logger  *slog.Logger
}

func (c Config) pinned() bool { return c.Pin.Producer != core.Hash{} }

// ErrConfig matches the errors of settings that cannot work.
var ErrConfig = errors.New("bad settings")

type configError struct{ error }

func (configError) Is(target error) bool { return target == ErrConfig }

func (n *Node) checkConfig() (err error) {
	c := &n.config
	c.ChainID = cmp.Or(c.ChainID, core.DefaultChainID)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	c.Pin = cmp.Or(c.Pin, c.Watch.Chain)
	c.Pin.ID = c.ChainID
	watching := len(c.Watch.Relays) > 0
	switch {
	case watching && c.Key != nil:
		return errors.New("--key and --follow do not go together: a node signs a chain or follows one")
	case watching && !c.pinned():
		return errors.New("--follow needs --producer, the public key that keygen printed")
	case c.pinned() && !watching && c.Key == nil && c.Store == "":
		return errors.New("--producer needs --follow to watch a chain, --key to sign one, or --store to serve one")
	case c.Key == nil && len(c.Peers) > 0:
		return errors.New("--peer needs --key: it is whom a producer asks before it signs. A watcher takes --follow")
	case c.Key == nil && len(c.MoreKeys) > 0:
		return errors.New("more keys need a first one")
	case !watching && c.Watch.From > 0:
		return errors.New("--audit-from needs --follow, the URL of a relay")
	case c.StoreOptions.ReadOnly && (watching || c.Key != nil || c.Retention != store.Retention{} || c.CompactAfter != 0):
		return errors.New("a read-only replica takes no --key, --follow, --retain-* or --compact-after: those are for the store's writer")
	case c.Retention.MaxAge < 0 || c.Retention.MaxBytes < 0 || c.CompactAfter < 0 || c.ScrubEvery < 0 || c.Watch.Quota < 0:
		return errors.New("--retain-age, --retain-size, --compact-after, --scrub-interval and --sample-quota cannot be negative")
	}
	for _, url := range slices.Concat(c.Watch.Relays, c.Peers) {
		if _, err := publish.BaseURL(url); err != nil {
			return err
		}
	}
	if err := core.CheckChainID(c.ChainID); err != nil {
		return err
	}
	if n.origins, err = parseOrigins(c.Origins); err != nil {
		return err
	}
	if n.Limits, err = c.Limits.WithDefaults(); err != nil {
		return err
	}
	if err := n.checkProducing(); err != nil {
		return err
	}
	n.shareFiles(connectionRoom())
	return nil
}

func (n *Node) checkProducing() error {
	c, b := &n.config, &n.config.Batching
	switch {
	case c.Format < 0 || c.Format > 2:
		return errors.New("--format must be 1 or 2")
	case c.Key == nil && (b.BlockTime != 0 || c.RewindTime):
		return errors.New("--block-time and --rewind-time need --key: only a producer signs blocks")
	case b.BlockTime != 0 && b.BlockTime < time.Millisecond:
		return errors.New("--block-time must be at least 1ms")
	case b.WaitingBytes < 0 || b.WaitingBlobs < 0:
		return errors.New("--max-waiting and --max-waiting-blobs must be above 0")
	case b.NamespaceBytes < 0:
		return errors.New("--max-namespace must be above 0")
	case c.Submitters != nil && b.BlockTime == 0:
		return errors.New("--submitters needs --key and --block-time: their tokens are only for blobs")
	}
	b.BlockBytes = n.Limits.BlockBytes
	b.NamespaceBytes = cmp.Or(b.NamespaceBytes, sampler.DefaultBudget) // what a client holds, unless it is told otherwise
	b.WaitingBytes = cmp.Or(b.WaitingBytes, 2*b.BlockBytes)            // one block gathers while another is sealed
	b.WaitingBlobs = cmp.Or(b.WaitingBlobs, blob.MaxCount)
	return nil
}

// shareFiles fits the limits to the connections that there is room for. A blob
// that waits holds one, and may take up to half of them from the websockets.
func (n *Node) shareFiles(room int) {
	lower := func(flag string, limit *int, most int) {
		if *limit > most {
			n.config.Logger.Warn("lowered --"+flag+" to fit the limit on open files (ulimit -n)", "from", *limit, "to", most)
			*limit = most
		}
	}
	if b := &n.config.Batching; b.BlockTime > 0 {
		lower("max-waiting-blobs", &b.WaitingBlobs, max(room/2, room-n.Limits.Connections))
		room -= b.WaitingBlobs
	}
	lower("max-connections", &n.Limits.Connections, room)
}

package demo

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/watcher"
	"github.com/pcmt/pcmt/verifier"
)

// These bound the disk, however long the demo runs.
const (
	watcherTreeBytes   = 256 << 20
	watcherSampleBytes = 128 << 20

	// A store never drops a header, so a chain this long is replaced.
	maxHeight = 10_000
)

const (
	// maxKeys is what a pin holds. A chain that needs another key is replaced.
	maxKeys = 16
	// restartBlocks begin a chain that replaces another, and leave that in view on a page.
	restartBlocks = 2
)

// A chain is what the demo's keys have signed, one key after another.
type chain struct {
	*node.Node                    // the producer
	key        ed25519.PrivateKey // the pin's last
	pin        verifier.Chain
	blocks     []block // whose trees are stored, oldest first
	grown      time.Time
	owed       int  // blocks to make without waiting for the interval
	stopped    bool // the key has cheated in a way that can be proved, so clients accept no more of its blocks
	attack     *attackReport
}

// stores are the directories that the nodes keep through a change of key.
type stores struct{ producer, watcher string }

func (s *stores) create() (err error) {
	if s.producer, err = os.MkdirTemp("", "pcmt-store-"); err != nil {
		return err
	}
	s.watcher, err = os.MkdirTemp("", "pcmt-store-")
	return err
}

func (s *stores) remove() error {
	err := errors.Join(os.RemoveAll(s.producer), os.RemoveAll(s.watcher))
	*s = stores{}
	return err
}

// startChain begins again with empty stores. If it fails, the next visit tries again.
func (d *demo) startChain(blocks int) error {
	d.chain = nil
	if err := errors.Join(d.closeNodes(), d.stores.remove()); err != nil {
		return err
	}
	if err := d.stores.create(); err != nil {
		return err
	}
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	pin := verifier.Chain{Producer: [32]byte(public)}
	producer, err := d.openNodes(key, pin)
	if err != nil {
		return err
	}
	d.chain = &chain{Node: producer, key: key, pin: pin, owed: blocks}
	d.Logger.Info("started a chain", "producer", pin.Pin())
	d.wake()
	return nil
}

// resume lets a stopped chain go on. It leaves a sound one alone, so two tabs that
// ask make one change.
func (d *demo) resume() error {
	switch {
	case d.chain != nil && !d.chain.stopped:
		return nil
	case d.chain == nil || len(d.chain.pin.Keys()) == maxKeys:
		return d.startChain(restartBlocks)
	}
	return d.changeKey()
}

// changeKey does what an operator does after a stop: it starts both nodes again on
// their stores, with a pin that gives the next height to a new key.
func (d *demo) changeKey() error {
	old := d.chain
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	pin, err := verifier.ParsePin(fmt.Sprintf("%s,%s@%d", old.pin.Pin(), core.Hash(public), old.Length()))
	if err != nil {
		return err
	}

	d.chain = nil // if the rest fails, the next visit starts a new chain
	if err := d.closeNodes(); err != nil {
		return err
	}
	producer, err := d.openNodes(key, pin)
	if err != nil {
		return err
	}
	// The producer signs a new key's first block at once.
	first, err := producer.Head(d.life)
	if err != nil {
		return err
	}
	d.chain = &chain{Node: producer, key: key, pin: pin, blocks: old.blocks}
	d.Logger.Info("went on under a new key", "producer", pin.Pin())
	return d.record(block{Header: first})
}

// openNodes mounts a producer and a watcher on the stores, and returns the producer.
func (d *demo) openNodes(key ed25519.PrivateKey, pin verifier.Chain) (*node.Node, error) {
	producer, err := node.New(d.life, node.Config{
		Store:  d.stores.producer,
		Key:    key,
		Pin:    pin,
		Format: 2,
		Page:   d.Page,
		Logger: d.Logger.With("node", "producer"),
	})
	if err != nil {
		return nil, err
	}
	d.producer.Store(producer)
	follower, err := node.New(d.life, node.Config{
		Store:     d.stores.watcher,
		Pin:       pin,
		Watch:     watcher.Config{Relays: []string{d.url}, Quota: watcherSampleBytes},
		Retention: store.Retention{MaxBytes: watcherTreeBytes},
		Logger:    d.Logger.With("node", "watcher"),
	})
	if err != nil {
		return nil, err
	}
	d.watcher.Store(follower)
	return producer, nil
}

func (d *demo) closeNodes() error { return errors.Join(unmount(&d.watcher), unmount(&d.producer)) }

func (d *demo) extendIfDue() error {
	c := d.chain
	switch {
	case c == nil || c.newest().Height >= maxHeight:
		return d.startChain(restartBlocks)
	case c.owed > 0:
		c.owed--
		if c.owed > 0 {
			d.wake()
		}
	case c.stopped || time.Since(c.grown) < d.Interval:
		return nil
	}
	return d.extend()
}

func (d *demo) extend() error {
	d.chain.grown = time.Now() // even if it fails, or a full disk would be tried at every visit
	_, err := d.produce((*demo).honest, nil)
	return err
}

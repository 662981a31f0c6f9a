package producer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
)

// A keyring holds the secret keys of a producer, in the order given.
type keyring []ed25519.PrivateKey

func public(key ed25519.PrivateKey) core.Hash { return core.Hash(key.Public().(ed25519.PublicKey)) }

// check refuses what is wrong with the keys themselves.
func (ring keyring) check() error {
	for i, key := range ring {
		if len(key) != ed25519.PrivateKeySize {
			return errors.New("the key is not an Ed25519 private key")
		}
		if ring[:i].find(public(key)) != nil {
			return fmt.Errorf("--key gives the key %s twice", public(key))
		}
	}
	return nil
}

func (ring keyring) find(wanted core.Hash) ed25519.PrivateKey {
	for _, key := range ring {
		if public(key) == wanted {
			return key
		}
	}
	return nil
}

// keyFor returns the key that the pin gives a height to, or a *limits.Refusal if it is not held.
func (p *Producer) keyFor(height uint64) (ed25519.PrivateKey, error) {
	owner := core.Hash(p.chain.Keys()[p.chain.KeyAt(height)].Public)
	if key := p.keys.find(owner); key != nil {
		return key, nil
	}
	return nil, limits.Refuse(wire.Busy, "key", fmt.Sprintf("height %d belongs to the key %s, which this producer lacks: restart it with that key's file as --key", height, owner))
}

// BeginKey signs an empty block if the next height is the first of a later key
// that is held. Clients retire the old key only once they see such a header, so it
// must not wait for a blob. Sign calls it; call it at start, and again if it failed.
func (p *Producer) BeginKey(ctx context.Context) error {
	p.signing.Lock()
	defer p.signing.Unlock()
	return p.beginKey(ctx)
}

func (p *Producer) beginKey(ctx context.Context) error {
	// A key may have only that one height, and then the next begins too.
	for _, key := range p.chain.Keys()[1:] {
		if key.From != p.catalog.Length() || p.keys.find(key.Public) == nil {
			continue
		}
		if err := p.signEmptyBlock(ctx); err != nil {
			return err
		}
		p.catalog.Log.Info("a new key signs the chain from here on", "key", core.Hash(key.Public), "height", key.From)
	}
	return nil
}

// signEmptyBlock takes no turn among the encodes, since it holds up all signing.
func (p *Producer) signEmptyBlock(ctx context.Context) error {
	return p.twice(func() error {
		commitment, err := p.storeBlobs(ctx, nil)
		if err != nil {
			return err
		}
		_, err = p.sign(ctx, commitment)
		return err
	})
}

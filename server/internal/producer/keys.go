package producer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/verifier"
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

// checkKeys refuses keys and a pin that cannot extend the chain whose newest header
// is head, and says what to type instead. The store itself is checked elsewhere.
func (p *Producer) checkKeys(head *core.Header, pinned bool) error {
	next := heightAfter(head)
	if head != nil && head.ChainID != p.chain.ID {
		return fmt.Errorf("the store belongs to another key or chain id: its chain id is %q, not %q, so write --chain-id %s", head.ChainID, p.chain.ID, head.ChainID)
	}
	if !pinned {
		return p.checkUnpinned(head)
	}

	keys := p.chain.Keys()
	signer := slices.IndexFunc(keys, func(key verifier.Key) bool { return signedBy(key.Public, head) })
	if head != nil && signer < 0 {
		return fmt.Errorf("the store belongs to another key or chain id: no key of --producer signed its newest header. %s", p.adviceForUnknownPin(next))
	}
	used := keys[:signer+1]
	if head != nil && signer < p.chain.KeyAt(head.Height) {
		early := keys[signer+1]
		return fmt.Errorf("--producer gives height %d to the key %s, but the key before it has signed this store up to height %d, and nothing is rolled back. To change keys now, write --producer %s",
			early.From, core.Hash(early.Public), head.Height, pinWith(used, early.Public, next))
	}
	for _, key := range p.keys {
		if !slices.ContainsFunc(keys, func(pinned verifier.Key) bool { return pinned.Public == public(key) }) {
			return fmt.Errorf("--key holds the key %s, which --producer does not list. To go on under it now, write --producer %s", public(key), pinWith(used, public(key), next))
		}
	}
	if _, err := p.keyFor(next); err != nil {
		return p.explainMissingKey(used, next)
	}
	return nil
}

// checkUnpinned is checkKeys for a producer that was given no pin, and so takes
// its key for the chain's only one.
func (p *Producer) checkUnpinned(head *core.Header) error {
	next := heightAfter(head)
	signer := slices.IndexFunc(p.keys, func(key ed25519.PrivateKey) bool { return signedBy(public(key), head) })
	if head != nil && signer < 0 {
		return fmt.Errorf("the store belongs to another key or chain id: --key did not sign its newest header. %s", p.adviceForUnknownPin(next))
	}
	if len(p.keys) == 1 {
		return nil
	}
	old := max(signer, 0)
	successor := p.keys[(old+1)%len(p.keys)]
	return fmt.Errorf("several keys need --producer, which says where each one begins. Write --producer %s,%s@HEIGHT, with a HEIGHT of %d or more",
		public(p.keys[old]), public(successor), max(next, 1))
}

// adviceForUnknownPin cannot name the old key, since a header does not hold it.
func (p *Producer) adviceForUnknownPin(next uint64) string {
	return fmt.Sprintf("To go on with this chain under a new key, write --producer OLD,%s@%d, where OLD is the pin that its clients have now", public(p.keys[len(p.keys)-1]), next)
}

// explainMissingKey is for a pin that gives the next height to a key which is not held.
func (p *Producer) explainMissingKey(used []verifier.Key, next uint64) error {
	keys, owner := p.chain.Keys(), p.chain.KeyAt(next)
	problem := fmt.Sprintf("the store's next height is %d, and --producer gives it to the key %s, which is not a --key", next, core.Hash(keys[owner].Public))
	for _, later := range keys[owner+1:] {
		if p.keys.find(later.Public) != nil {
			return fmt.Errorf("%s. To change keys at height %d, as planned, add that key's file as another --key. To change now, write --producer %s",
				problem, later.From, pinWith(used, later.Public, next))
		}
	}
	return fmt.Errorf("%s. Give that key's file as --key", problem)
}

// pinWith writes the pin of the keys that have signed so far, and of their successor.
func pinWith(used []verifier.Key, successor core.Hash, from uint64) string {
	var parts []string
	for _, key := range append(slices.Clone(used), verifier.Key{Public: successor, From: from}) {
		part := core.Hash(key.Public).String()
		if key.From > 0 {
			part += fmt.Sprint("@", key.From)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",")
}

func signedBy(key core.Hash, header *core.Header) bool {
	return header != nil && ed25519.Verify(key[:], header.Signed(), header.Signature[:])
}

// warnOfMissingKeys gives notice, at start, of a height at which signing will end.
func (p *Producer) warnOfMissingKeys(next uint64) {
	for _, key := range p.chain.Keys() {
		if key.From > next && p.keys.find(key.Public) == nil {
			p.catalog.Log.Warn("this producer will stop signing where a key that it lacks begins: add that key's file as another --key", "key", core.Hash(key.Public), "height", key.From)
			return
		}
	}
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

func (p *Producer) signEmptyBlock(ctx context.Context) error {
	block, _, err := pack(nil)
	if err != nil {
		return err
	}
	commitment, err := p.storeTree(ctx, block)
	if err != nil {
		return err
	}
	_, err = p.sign(ctx, commitment)
	return err
}

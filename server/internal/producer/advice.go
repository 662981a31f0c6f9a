package producer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

// checkKeys refuses keys and a pin that cannot extend the chain whose newest header
// is head, and says what to type instead. The store itself is checked elsewhere.
func (p *Producer) checkKeys(ctx context.Context, head *core.Header, pinned bool) error {
	next := heightAfter(head)
	if head != nil && head.ChainID != p.chain.ID {
		return fmt.Errorf("the store belongs to another key or chain id: its chain id is %q, not %q, so write --chain-id %s", head.ChainID, p.chain.ID, head.ChainID)
	}
	keys := p.chain.Keys()
	signer := slices.IndexFunc(keys, func(key verifier.Key) bool { return signedBy(key.Public, head) })
	if len(keys) == 1 || signer < 0 {
		if err := p.checkStoredPin(ctx, head); err != nil {
			return err
		}
	}
	if !pinned {
		return p.checkUnpinned(head)
	}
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
		if !lists(p.chain, public(key)) {
			return fmt.Errorf("--key holds the key %s, which --producer does not list. To go on under it now, write --producer %s", public(key), pinWith(used, public(key), next))
		}
	}
	if _, err := p.keyFor(next); err != nil {
		return p.explainMissingKey(used, next)
	}
	return nil
}

// checkStoredPin is for a pin that cannot be right if the chain has changed keys. The
// store then knows the whole pin, and so the advice can be exact.
func (p *Producer) checkStoredPin(ctx context.Context, head *core.Header) error {
	text, err := p.catalog.Store.Pin(ctx)
	if head == nil || errors.Is(err, store.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	stored, err := verifier.ParsePin(text)
	if err != nil || stored.KeyAt(head.Height) == 0 {
		return nil //nolint:nilerr // the catalog has reported that record, and its check of the headers stands
	}
	for _, key := range p.keys {
		if !lists(stored, public(key)) {
			used := stored.Keys()[:stored.KeyAt(head.Height)+1]
			return fmt.Errorf("this store's chain has changed keys before. To go on under --key now, write --producer %s", pinWith(used, public(key), head.Height+1))
		}
	}
	return fmt.Errorf("this store's chain has changed keys, so write --producer %s", text)
}

func lists(pin verifier.Chain, key core.Hash) bool {
	return slices.ContainsFunc(pin.Keys(), func(pinned verifier.Key) bool { return pinned.Public == key })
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
	return formatPin(append(slices.Clone(used), verifier.Key{Public: successor, From: from}))
}

func formatPin(keys []verifier.Key) string {
	var parts []string
	for _, key := range keys {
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

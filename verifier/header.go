package verifier

import (
	"crypto/ed25519"
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
)

// ErrOtherChain means that a header is not of the chain that was asked for.
var ErrOtherChain = errors.New("header is of another chain")

// A Chain is what a client pins: a chain id, and the Ed25519 public key that signs
// each height. [ParsePin] reads the keys from text.
type Chain struct {
	Producer [ed25519.PublicKeySize]byte // the first key
	ID       string
	Later    LaterKeys // none, unless the key has changed
}

// Header checks that the key for h's height signed it for this chain.
func (c Chain) Header(h core.Header) error {
	if h.ChainID != c.ID {
		return fault.New(ErrOtherChain, ": got chain id ", h.ChainID, ", want ", c.ID)
	}
	key := c.Keys()[c.KeyAt(h.Height)].Public
	if !ed25519.Verify(key[:], h.Signed(), h.Signature[:]) {
		return fault.New(ErrOtherChain, ": it is not signed by the producer ", core.Hash(key).String())
	}
	return nil
}

// Equivocation checks that the producer signed two headers for one height.
func (c Chain) Equivocation(a, b core.Header) error {
	if a.Height != b.Height || a.Hash() == b.Hash() {
		return errors.New("the headers do not contradict each other")
	}
	if err := c.Header(a); err != nil {
		return err
	}
	return c.Header(b)
}

// Child checks that child directly follows parent. It checks no signature.
func Child(parent, child core.Header) error {
	switch {
	case child.Height != parent.Height+1:
		return fault.New("header has height ", child.Height, ", want ", parent.Height+1)
	case child.Parent != parent.Hash():
		return fault.New("header ", child.Height, " has parent ", child.Parent.String(), ", want ", parent.Hash().String())
	}
	return nil
}

package relay

import (
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/store"
)

var proofsInUse = limits.Refuse(wire.Busy, "proof-memory", "the relay is sending as many large fraud proofs as it can hold")

// getProof borrows the proof until the next message has been sent.
func (c *connection) getProof(commitment core.Hash) (wire.Proof, error) {
	evidence, err := c.Evidence(c.life, commitment)
	if err != nil {
		return evidence, err
	}
	if evidence.Proof, c.giveBack = c.loans.borrow(c, commitment, evidence.Proof); evidence.Proof == nil {
		return evidence, proofsInUse
	}
	return evidence, nil
}

func (c *connection) getConvicted(m wire.GetConvicted) (wire.Message, error) {
	var reply wire.Convicted
	for i, commitment := range m.Commitments {
		var err error
		if !c.IsConvicted(commitment) {
			_, err = c.Proof(c.life, commitment)
		}
		// A damaged proof fails the request for it, and not the news of the others.
		if err == nil || errors.Is(err, catalog.ErrDamaged) {
			reply.Indexes = append(reply.Indexes, i)
		} else if !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
	}
	return reply, nil
}

// subscribe joins first and reads after, so that no news falls in between.
func (c *connection) subscribe() (wire.Message, error) {
	if !c.subscribed.Swap(true) {
		c.Metrics.Subscribers.Inc()
	}
	for _, against := range c.Cases() {
		if err := c.pushCase(against); err != nil {
			return nil, err
		}
	}
	head, err := c.Head(c.life)
	if errors.Is(err, store.ErrNotFound) {
		return wire.Headers{}, nil
	}
	return wire.Headers{Headers: []core.Header{head}}, err
}

func (c *connection) pushCase(against catalog.Case) error {
	if err := c.pushLowest(against.InChain); err != nil {
		return err
	}
	if err := c.pushLowest(against.Aside); err != nil {
		return err
	}
	if against.Equivocation != nil {
		c.send(wire.PushID, *against.Equivocation)
	}
	return nil
}

// pushLowest passes over a damaged proof. Refusing for ever would cost followers
// what may be their one honest relay, and every other proof with it.
func (c *connection) pushLowest(convictions catalog.Convictions) error {
	for _, header := range convictions {
		evidence, err := c.getProof(header.Commitment)
		if errors.Is(err, catalog.ErrDamaged) {
			continue
		}
		if err == nil {
			c.send(wire.PushID, wire.Proof{Header: &header, Proof: evidence.Proof})
		}
		return err
	}
	return nil
}

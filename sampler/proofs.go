package sampler

import (
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/recheck"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// maxLookups bounds the calls to storage that one relay's pushes have under way.
const maxLookups = 16

// CheckProof verifies a fraud proof that came from anywhere. If it convicts, the
// client holds that against the block from then on.
func (c *Client) CheckProof(proof []byte) (verifier.Conviction, error) {
	conviction, err := verifier.Proof(proof)
	if err != nil {
		return conviction, err
	}
	var saving *write
	c.loop.post(func() { saving = c.loop.convictByProof(conviction, proof) })
	// It convicts even if the client is closed.
	c.awaitWrites(func() bool { return saving == nil || saving.tried })
	return conviction, nil
}

// convictByProof returns the write that stores the conviction, if it is news.
func (l *loop) convictByProof(conviction verifier.Conviction, proof []byte) *write {
	if !l.convict(conviction.Commitment, conviction.String(), &Fraud{Conviction: conviction, Proof: proof}) {
		return nil
	}
	return l.saveConviction(conviction, proof)
}

// convict takes evidence that is nil only for a stored conviction without its proof.
func (l *loop) convict(commitment core.Hash, reason string, evidence *Fraud) (news bool) {
	if !l.ledger.Convict(commitment, reason) {
		return false
	}
	if l.again, l.shaken = true, true; evidence != nil {
		l.emit(*evidence)
	}
	if l.following != nil {
		l.following.Convict(commitment)
	}
	return true
}

func (l *loop) convicted(commitment core.Hash) bool { return l.ledger.Conviction(commitment) != "" }

// noteWord sees every answer about proofs, even one that its call did not wait for.
func (l *loop) noteWord(p pending, a turn.Answer) {
	s, spoke := &l.t.Relays[p.Relay], false
	switch request := p.Message.(type) {
	case wire.GetProof:
		if m, ok := a.Message.(wire.Proof); ok {
			l.receiveProof(p.Relay, m, &request.Commitment)
			spoke = true
		} else {
			_, spoke = a.Message.(wire.NotFound)
		}
	case wire.GetConvicted:
		if _, spoke = a.Message.(wire.Convicted); spoke && l.relays[p.Relay].recheck.Evasive() {
			return
		}
	default:
		return
	}
	if spoke {
		s.Spoke(l.t.Now)
	} else {
		s.Falter(p.sentAt)
	}
}

// receiveProof takes a proof that was asked for, or pushed. Relays push to everyone,
// so one about a block that this client never met is no lie, and is not kept.
func (l *loop) receiveProof(r int, m wire.Proof, asked *core.Hash) (useful bool) {
	// Compare first, so that a stranger cannot choose what graph is built.
	accused, err := core.Accused(m.Proof)
	if err == nil && asked != nil && accused != *asked {
		err = errors.New("it is about another block")
	}
	f := l.following
	met := asked != nil || l.ledger.Find(accused) != nil || f != nil && f.Last(accused) != nil
	signed := f != nil && m.Header != nil && m.Header.Commitment == accused && f.Verify(*m.Header) == nil
	if err == nil && (met || signed) && !l.convicted(accused) {
		var conviction verifier.Conviction
		if conviction, err = verifier.Proof(m.Proof); err == nil && met {
			useful = l.convictByProof(conviction, m.Proof) != nil
		}
	}
	if l.reportLie(r, "a forged fraud proof", err); err != nil {
		return false
	}
	if signed {
		f.Accuse(l.t, r, *m.Header)
	}
	if !met && !l.convicted(accused) {
		l.askIfDrawn(r, accused)
	}
	return useful
}

// askIfDrawn asks for the proof again if another tab, or an earlier run, sampled the block.
func (l *loop) askIfDrawn(r int, commitment core.Hash) {
	relay, drawn := &l.relays[r], false
	if relay.lookups == maxLookups {
		return
	}
	relay.lookups++
	l.useStorage(l.t.Now+l.t.Timeout, func(s shelves) error {
		_, body, err := s.load(drawShelf, commitment.String())
		drawn = body != nil
		return err
	}, func(err error) {
		if relay.lookups--; err == nil && drawn {
			relay.recheck.Insist(recheck.Block{Commitment: commitment, Height: recheck.NoHeight})
		}
	})
}

// recheck asks every relay about a block.
func (l *loop) recheck(commitment core.Hash, height uint64) {
	for r := range l.relays {
		l.relays[r].recheck.Add(recheck.Block{Commitment: commitment, Height: height, Since: l.t.Now})
	}
}

// watched lists the blocks that a proof could still overturn.
func (l *loop) watched() (blocks []recheck.Block) {
	if l.following != nil {
		for _, h := range l.following.Held() {
			blocks = append(blocks, recheck.Block{Commitment: h.Commitment, Height: h.Height, Since: l.t.Now})
		}
	}
	for _, e := range l.ledger.Entries {
		if !l.convicted(e.Commitment) {
			blocks = append(blocks, recheck.Block{Commitment: e.Commitment, Height: recheck.NoHeight})
		}
	}
	return blocks
}

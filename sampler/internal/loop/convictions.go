package loop

import (
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

const (
	// maxDrawLookups bounds the calls to storage that one relay's pushes have under way.
	maxDrawLookups = 16
	// maxUnmetConvictions bounds those that are kept of blocks that nobody asked about, so that
	// a producer cannot push out the others. Later ones still stop the chain.
	maxUnmetConvictions = 64
	// maxWaitingProofs bounds those that are held in memory for a slow storage.
	maxWaitingProofs = 32
)

// takeProof judges a proof that was asked for, or pushed. Relays push to everyone, so one
// that means nothing to this client is no lie, and is not even verified.
func (l *Loop) takeProof(r int, m wire.Proof, asked *core.Hash) (news bool) {
	if m.Header != nil && l.chain != nil {
		// The header is compared whatever becomes of the proof. That comes last, since a stop
		// that it makes as a rival would hide that the proof bears on the chain.
		defer l.chain.See(*m.Header) //nolint:errcheck // one of another chain is no evidence, and no lie
	}
	// The block is named first, so that a stranger cannot choose what graph is built.
	accused, err := core.Accused(m.Proof)
	if err == nil && asked != nil && accused != *asked {
		err = errors.New("it is about another block")
	}
	if err != nil {
		l.t.Report(r, turn.Lie("a forged fraud proof", err))
		return false
	}
	if l.ledger.Conviction(accused) != "" {
		return false
	}
	met := asked != nil || l.ledger.Has(accused)
	header := l.headerOf(accused, m.Header)
	bearsOnChain := header != nil && (l.chain.WouldStop(header.Height) || l.archiving())
	if !met && !bearsOnChain {
		l.askIfDrawn(r, accused)
		return false
	}

	conviction, err := verifier.Proof(m.Proof)
	if err != nil {
		l.t.Report(r, turn.Lie("a forged fraud proof", err))
		return false
	}
	if !met && l.unmetConvictions == maxUnmetConvictions {
		l.chain.SeeConvicted(*header)
		return false
	}
	if !met {
		l.unmetConvictions++
	}
	l.convictByProof(conviction, m.Proof, header)
	return true
}

// headerOf returns the signed header that goes with a block's conviction, if there is one.
func (l *Loop) headerOf(commitment core.Hash, offered *core.Header) *core.Header {
	if l.chain == nil {
		return nil
	}
	return l.chain.Gravest(commitment, offered)
}

// Convict holds a verified proof against its block from now on, and waits for that to be stored.
func (l *Loop) Convict(conviction verifier.Conviction, proof []byte) {
	l.post(func() { l.convictByProof(conviction, proof, l.headerOf(conviction.Commitment, nil)) })
	l.awaitWrites()
}

func (l *Loop) convictByProof(conviction verifier.Conviction, proof []byte, header *core.Header) {
	if !l.convict(conviction.Commitment, conviction.String()) {
		return
	}
	l.emit(Fraud{conviction, proof, header})
	if len(l.storage.writes) > maxWaitingProofs {
		proof = nil
	}
	l.forgetPass(conviction.Commitment)
	l.save(&write{name: "the conviction of " + conviction.Commitment.String(), vital: true, op: func(s records.Shelves) error {
		return s.SaveConviction(conviction, proof)
	}})
}

// convict is where every conviction enters, whether from a proof or from storage.
func (l *Loop) convict(commitment core.Hash, reason string) (news bool) {
	if !l.ledger.Convict(commitment, reason) {
		return false
	}
	l.newEvidence = true
	l.t.Changed = true
	if l.chain != nil {
		l.chain.Convict(commitment)
	}
	return true
}

// recallEvidence takes in a block's stored conviction, and any stop that another client
// on the storage has found.
func (l *Loop) recallEvidence(commitment core.Hash, then func(error)) {
	var (
		c          = l.chain
		fromKey    int
		conviction *records.Conviction
		evidence   []records.Evidence
	)
	if c != nil {
		fromKey, _ = c.Key()
	}
	l.read(func(s records.Shelves) (err error) {
		conviction, err = s.LoadConviction(commitment)
		if c != nil && conviction == nil && err == nil {
			evidence, err = s.LoadEvidence(c.Pin, fromKey)
		}
		return err
	}, func(err error) {
		if err == nil && c != nil {
			c.recallEvidence(evidence)
		}
		if err == nil && conviction != nil {
			l.recallConviction(commitment, conviction)
		}
		then(err)
	})
}

func (l *Loop) recallConviction(commitment core.Hash, stored *records.Conviction) {
	if news := l.convict(commitment, stored.Reason); news && stored.Proof != nil {
		l.emit(Fraud{stored.Verified, stored.Proof, l.headerOf(commitment, nil)})
	}
}

// askIfDrawn asks for the proof again if another tab, or an earlier run, sampled the block.
func (l *Loop) askIfDrawn(r int, commitment core.Hash) {
	relay := &l.relays[r]
	if relay.drawLookups == maxDrawLookups {
		return
	}
	relay.drawLookups++
	drawn := false
	l.read(func(s records.Shelves) (err error) {
		drawn, err = s.HasDraw(commitment)
		return err
	}, func(err error) {
		relay.drawLookups--
		if err == nil && drawn {
			relay.proofs.Ask(commitment)
		}
	})
}

// recheck asks every relay whether a block is convicted, with nobody waiting.
func (l *Loop) recheck(commitment core.Hash) {
	for r := range l.relays {
		l.relays[r].proofs.Recheck(commitment)
	}
}

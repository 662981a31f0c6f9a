// Package verification is the way to one verdict, as a machine with named phases. It
// knows nothing of sockets or of other blocks.
//
// The phases below run in order, but for the two that say otherwise. All the while, a [hearing.Hearing] collects each relay's
// answers, so that a known block takes two round trips: one for its header, its descriptor
// and any proof, and one for its samples.
package verification

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/hearing"
	"github.com/pcmt/pcmt/sampler/internal/proofs"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
)

type phase uint8

const (
	findingHeader   phase = iota // until a relay shows the block at the call's height
	describing                   // until a relay gives the descriptor
	askingIfPruned               // only if none did
	savingDraw                   // no cell may be asked for before that is done
	awaitingRoom                 // only ahead of need: until the budget has room
	fetchingSamples              // until every cell has opened, or no relay can give more
	hearingOut                   // until the awaited relays have answered; then the verdict is decided
	awaitingFraud                // only if the caller asked for that; then they are heard out again
	handingOver                  // a short wait, since the program may exit next
	interrupted                  // the caller has gone, but a stored conviction still outranks that
	done                         // unless it was done ahead, and a call adopts it: then they are heard out again
)

// A Purpose says who wants the verdict.
type Purpose uint8

// The purposes.
const (
	ForCall   Purpose = iota
	ForFollow         // it relies on samples that opened before
	Ahead             // for a call that has not come yet
)

// An Order says what to verify.
type Order struct {
	verdict.Subject
	Purpose    Purpose
	Confidence float64
	FraudWait  time.Duration
	Seed       [32]byte       // of an earlier try's draw, if there was one
	Lookup     *wire.GetBlobs // if blobs will be read; its commitment is filled in
}

// A Client is what a verification needs of the rest of the client. Storage calls back on the loop.
type Client interface {
	// Book is nil if no chain is pinned.
	Book() *headers.Book
	Meet(core.Hash) *verdict.Block
	Evidence(verdict.Subject) verdict.Evidence
	Convicted(core.Hash) bool
	AskForProof(relay int, commitment core.Hash) *proofs.Question
	// RecallEvidence takes in whatever is stored against a block or its chain.
	RecallEvidence(commitment core.Hash, then func(error))
	// SaveDraw stores the block's draw, or tightens the stored one, if its plan is admitted.
	SaveDraw(d core.Descriptor, draw sampling.Draw, deadline time.Duration, then func(sampling.Plan, error))
	SavePass(core.Hash, sampling.Draw)
	HandOver(*sampling.Handover)
}

// A Verification has a Result once Step reports that it is done. Its owner must release it.
type Verification struct {
	Order
	Inquiry sampling.Inquiry
	Result  Result

	client Client
	phase  phase
	err    error // the client's own failure, which only a conviction outranks

	// The relays' answers, and storage's.
	hearing    *hearing.Hearing
	audit      *hearing.Audit // nil if none is needed
	recalls    int            // of storage, that are under way
	proofBytes int64          // received in earlier hearings

	// The samples. Each of these is nil until its phase.
	block      *verdict.Block
	descriptor *sampling.Poll
	kept       *sampling.KeptPoll
	plan       *sampling.Plan
	fetch      *sampling.Fetch
	hint       *sampling.Hint
	handover   *sampling.Handover
	room       int64 // the bytes that it may fetch ahead of need

	openedAt  time.Duration // when the block's samples first opened, or turn.Never
	askedAt   time.Duration // when every relay was last asked for a proof
	waitUntil time.Duration // ends awaitingFraud or handingOver
}

// Start asks the relays all that can be asked at once.
func Start(t *turn.Turn, client Client, order Order) *Verification {
	v := &Verification{Order: order, client: client, openedAt: turn.Never}
	v.Inquiry.Unhurried = order.Purpose == Ahead
	v.beginHearing(t)
	if v.Named {
		v.meetBlock(t)
	}
	if !v.AtHeight {
		v.phase = describing
	}
	return v
}

// beginHearing starts a timeout, and asks each relay about the height.
func (v *Verification) beginHearing(t *turn.Turn) {
	previous := v.hearing
	v.Inquiry.Begin(t)
	v.hearing = hearing.New(t, &v.Inquiry)
	v.hearing.Book = v.client.Book()
	if previous != nil && previous.Lookup != nil {
		v.hearing.Lookup = previous.Book.LookUp(t, previous.Lookup.Height())
		v.hearing.Book = previous.Book
		previous.Lookup.Release()
	} else if v.AtHeight {
		v.hearing.Lookup = v.hearing.Book.LookUp(t, v.Height)
	}
}

// meetBlock puts the questions that need the commitment.
func (v *Verification) meetBlock(t *turn.Turn) {
	v.Inquiry.Commitment = v.Commitment
	v.block = v.client.Meet(v.Commitment)
	v.descriptor = v.Inquiry.AskDescriptor()
	v.askedAt = t.Now
	for r := range t.Relays {
		v.hearing.Proofs = append(v.hearing.Proofs, v.client.AskForProof(r, v.Commitment))
	}
	if t.Quorum > 0 { // otherwise only a large block needs one: see auditIfLarge
		v.audit = hearing.AskAudit(t, &v.Inquiry)
	}
	v.recallEvidence()
}

// hearAgain starts a new hearing. It keeps the answers about proofs that still stand.
func (v *Verification) hearAgain(t *turn.Turn, stands func(relay int, answer *proofs.Question) bool) {
	asked := v.hearing.Proofs
	v.beginHearing(t)
	if v.block == nil {
		return
	}
	for r, question := range asked {
		if !stands(r, question) {
			v.proofBytes += question.Bytes
			asked[r] = v.client.AskForProof(r, v.Commitment)
		}
	}
	v.hearing.Proofs = asked
	v.block = v.client.Meet(v.Commitment)
	v.recallEvidence()
}

func (v *Verification) recallEvidence() {
	v.recalls++
	v.client.RecallEvidence(v.Commitment, func(err error) {
		v.recalls--
		v.fail(err)
	})
}

func (v *Verification) fail(err error) {
	if v.err == nil {
		v.err = err
	}
}

// Interrupt ends the verification with an error, unless the block is convicted.
func (v *Verification) Interrupt(cause error) {
	if v.phase != done && v.phase != interrupted {
		v.err = cause
		v.phase = interrupted
	}
}

// Step goes as far as it can, and reports whether there is a result.
func (v *Verification) Step(t *turn.Turn) (finished bool) {
	for v.phase != done {
		v.hearing.Step(t)
		if v.Named && v.client.Convicted(v.Commitment) {
			v.convict(t)
			break
		}
		before := v.phase
		v.askWhatIsDue(t)
		v.stepPhase(t)
		if v.phase == before {
			return false
		}
	}
	return true
}

func (v *Verification) samplingIsOver() bool {
	switch v.phase {
	case findingHeader, describing, askingIfPruned, savingDraw, awaitingRoom, fetchingSamples:
		return false
	}
	return true
}

func (v *Verification) askWhatIsDue(t *turn.Turn) {
	wantsAnswers := v.phase == hearingOut || !v.samplingIsOver()
	if v.block == nil || !wantsAnswers {
		return
	}
	v.descriptor.Ask(t)
	if v.audit != nil {
		v.audit.Ask(t)
	}
}

func (v *Verification) stepPhase(t *turn.Turn) {
	switch v.phase {
	case findingHeader:
		v.findHeader(t)
	case describing:
		v.describe(t)
	case askingIfPruned:
		v.askIfPruned(t)
	case savingDraw:
		v.awaitDraw()
	case awaitingRoom:
		v.awaitRoom(t)
	case fetchingSamples:
		v.fetchSamples(t)
	case hearingOut:
		v.hearOut(t)
	case awaitingFraud:
		v.awaitFraud(t)
	case handingOver:
		v.awaitHandover(t)
	case interrupted:
		v.awaitRecall(t)
	}
}

// Progress counts the cells that have been verified. The total is 0 until they are asked for.
func (v *Verification) Progress() (opened, total int) {
	if v.fetch == nil {
		return 0, 0
	}
	return len(v.plan.Cells) - v.fetch.Missing, len(v.plan.Cells)
}

// UsesNetwork is false while it only waits for a proof, and once it is done.
func (v *Verification) UsesNetwork() bool { return v.phase != awaitingFraud && v.phase != done }

// Release lets go of the height, and of whatever else the verification has open.
func (v *Verification) Release() {
	v.closeHandover()
	if v.hearing.Lookup != nil {
		v.hearing.Lookup.Release()
	}
}

func (v *Verification) closeHandover() {
	if v.handover != nil {
		v.handover.Close()
	}
}

// Package wire encodes the messages between a client and a relay, as
// docs/protocol.md gives them. It checks their framing and nothing else: what a
// message carries is for package verifier to judge.
package wire

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
)

// Limits that every peer may rely on. A relay may set lower ones.
const (
	MaxPayload     = 16 << 20           // bytes in an opening or a proof
	MaxMessage     = MaxPayload + 1<<18 // bytes in any message
	MaxCells       = 16384              // cells in a list
	MaxHeaders     = 1024               // headers in a reply
	MaxCommitments = 1024               // commitments in a list
	MaxCellsReply  = 1 << 20            // bytes in the opening of a Cells
)

// PushID is the id of a message that answers no request.
const PushID = 0

// A Message is one of the types in this package.
type Message interface {
	kind() kind
	appendBody(dst []byte) []byte
}

// GetDescriptor is answered by Descriptor or NotFound.
type GetDescriptor struct{ Commitment core.Hash }

// GetOpening is answered by Opening or NotFound.
type GetOpening struct {
	Commitment core.Hash
	Cells      []core.Cell
}

// GetProof is answered by Proof or NotFound.
type GetProof struct{ Commitment core.Hash }

// GetConvicted asks which of many blocks have a proof, and is answered by Convicted.
type GetConvicted struct{ Commitments []core.Hash }

// Subscribe asks for every new header to be pushed. It is answered by Headers,
// which holds the head, or nothing while the chain is empty. Before that, for each
// key of the chain, the relay pushes the Proof against the lowest convicted block of
// its chain, that against the lowest outside it, and the lowest Equivocation, if it has them.
type Subscribe struct{}

// GetHeaders is answered by Headers, which may hold fewer than Count.
type GetHeaders struct {
	From  uint64
	Count int
}

// PutOpening hands a relay cells that it lacks. It is answered by Done, or by
// NotFound if the relay does not want the block.
type PutOpening struct {
	Commitment core.Hash
	Cells      []core.Cell
	Opening    []byte
	Descriptor []byte
	Header     *core.Header // of the block, if the client has it: the relay may not
}

// PutProof hands a relay a fraud proof. It is answered as PutOpening is.
type PutProof struct{ Proof []byte }

// GetBlobs asks the relay to look a namespace up, which saves the client a round
// trip for each step. It is answered by Cells or NotFound.
type GetBlobs struct {
	Commitment core.Hash
	Namespace  blob.Namespace
	Index      int // of the one blob that is wanted, or blob.All
}

// GetKept is answered by Kept.
type GetKept struct{}

// GetAudit asks whether the relay has decoded a block, and is answered by Audit.
type GetAudit struct{ Commitment core.Hash }

// Descriptor carries an encoded core.Descriptor.
type Descriptor struct{ Descriptor []byte }

// Opening opens the cells of a GetOpening, less those that the relay lacks.
type Opening struct {
	Lacking []int // ascending indexes into the request's list
	Opening []byte
}

// Proof carries a fraud proof, as a reply or pushed.
type Proof struct {
	Header *core.Header // of the convicted block, if the relay has it
	Proof  []byte
}

// Convicted answers GetConvicted.
type Convicted struct {
	Indexes []int // ascending, into the request's list
}

// Headers carries consecutive headers, as a reply. Pushed, it carries the new head.
type Headers struct{ Headers []core.Header }

// Equivocation is pushed when a relay has two signed headers for one height.
type Equivocation struct{ Headers [2]core.Header }

// Cells opens the cells that a lookup reads, and then as many of the wanted blobs'
// cells as fit in MaxCellsReply. The relay leaves out those that it lacks.
type Cells struct {
	Cells   []core.Cell
	Opening []byte
}

// Kept says that the relay has pruned the trees below a height.
type Kept struct{ From uint64 }

// Audit is a relay's word on a block. It proves nothing.
type Audit struct{ State AuditState }

// An AuditState that a later release adds counts as Unaudited.
type AuditState uint8

// The states of an Audit.
const (
	NoWatcher AuditState = 0 // the relay audits nothing
	Unaudited AuditState = 1 // a watcher has not found the block correct: ask again
	Correct   AuditState = 2 // it, or the writer of its store, decoded the block with every check
)

// Done acknowledges a PutOpening or a PutProof.
type Done struct{}

// NotFound says that the relay has nothing for that commitment.
type NotFound struct{}

// Refusal can answer any request. Pushed, it says why the connection is closing.
type Refusal struct {
	Code   Code
	Reason string // untrusted text, which names the limit
}

// A Code says what a client can do about a Refusal.
type Code uint8

// The codes of a Refusal.
const (
	Malformed Code = 1 // the request is wrong: do not repeat it
	TooLarge  Code = 2 // ask for less at once
	Busy      Code = 3 // ask again later
	Failed    Code = 4 // the relay could not do it
)

func (r Refusal) Error() string { return "refused: " + r.Reason }

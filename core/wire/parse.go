package wire

import (
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

// ErrUnknownKind marks a message that a later release may have added. A relay
// refuses such a request, and a client ignores such a push.
var ErrUnknownKind = errors.New("unknown kind of message")

var errShort = errors.New("message is cut short")

// Parse reads one whole message, which aliases data. It returns the id even with
// an error, so that a request can be refused.
func Parse(data []byte) (id uint32, m Message, err error) {
	p := parser{Cursor: cursor.New(data)}
	got := p.Int(1)
	k := kind(p.Int(1))
	id = uint32(p.Uint(4))
	if !p.Short() && got != version {
		return id, nil, fault.New("message has protocol version ", got, ", and only version ", version, " is known")
	}
	m = p.body(k)
	switch {
	case p.Short():
		return id, nil, errShort
	case p.err != nil:
		return id, nil, p.err
	case p.Len() > 0:
		return id, nil, errors.New("message has trailing bytes")
	}
	return id, m, nil
}

// A parser reads on after a fault, and keeps the first. What it returns then means
// nothing, and Parse drops it.
type parser struct {
	*cursor.Cursor
	err error
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// body relies on Go evaluating the calls in a literal from left to right.
func (p *parser) body(k kind) Message {
	switch k {
	case kindGetDescriptor:
		return GetDescriptor{p.hash()}
	case kindGetOpening:
		return GetOpening{p.hash(), p.cells(narrow)}
	case kindGetWideOpening:
		return GetOpening{p.hash(), p.cells(wide)}
	case kindGetProof:
		return GetProof{p.hash()}
	case kindGetConvicted:
		return GetConvicted{p.commitments()}
	case kindSubscribe:
		return Subscribe{}
	case kindGetHeaders:
		return GetHeaders{p.Uint(8), p.Int(2)}
	case kindPutOpening:
		return p.putOpening(narrow)
	case kindPutWideOpening:
		return p.putOpening(wide)
	case kindPutProof:
		return PutProof{p.Rest()}
	case kindGetBlobs:
		return p.getBlobs()
	case kindGetKept:
		return GetKept{}
	case kindGetAudit:
		return GetAudit{p.hash()}
	case kindDescriptor:
		return Descriptor{p.Rest()}
	case kindOpening:
		return Opening{p.indexes(), p.Rest()}
	case kindProof:
		return Proof{p.optionalHeader(), p.Rest()}
	case kindConvicted:
		return Convicted{p.indexes()}
	case kindHeaders:
		return Headers{p.headers(MaxHeaders)}
	case kindEquivocation:
		return p.equivocation()
	case kindDone:
		return Done{}
	case kindNotFound:
		return NotFound{}
	case kindRefusal:
		return p.refusal()
	case kindCells:
		return Cells{p.cells(wide), p.Rest()}
	case kindKept:
		return Kept{p.Uint(8)}
	case kindAudit:
		return Audit{AuditState(p.Int(1))}
	}
	p.fail(fault.New(ErrUnknownKind, " ", byte(k)))
	return nil
}

// count reads the length of a list, and makes sure that the list is there
// before anything is allocated for it.
func (p *parser) count(limit, itemSize int) int {
	n := p.Int(2)
	switch {
	case n > limit:
		p.fail(fault.New("list has ", n, " items, over the limit of ", limit))
	case n*itemSize > p.Len():
		p.fail(errShort)
	default:
		return n
	}
	return 0
}

func (p *parser) hash() (h core.Hash) {
	p.Fill(h[:])
	return h
}

func (p *parser) commitments() []core.Hash {
	commitments := make([]core.Hash, p.count(MaxCommitments, core.HashSize))
	for i := range commitments {
		commitments[i] = p.hash()
	}
	return commitments
}

func (p *parser) cells(width int) []core.Cell {
	cells := make([]core.Cell, p.count(MaxCells, 4+width))
	for i := range cells {
		cells[i] = core.Cell{Layer: p.Int(1), Node: p.Int(3), Fragment: p.Int(width)}
	}
	return cells
}

func (p *parser) indexes() []int {
	indexes := make([]int, p.count(MaxCells, 2))
	for i := range indexes {
		indexes[i] = p.Int(2)
		if i > 0 && indexes[i] <= indexes[i-1] {
			p.fail(errors.New("indexes do not ascend"))
		}
	}
	return indexes
}

func (p *parser) headers(limit int) []core.Header {
	headers := make([]core.Header, p.count(limit, core.HeaderSize))
	for i := range headers {
		header, err := core.ParseHeader(p.Bytes(core.HeaderSize))
		if err != nil {
			p.fail(err)
		}
		headers[i] = header
	}
	return headers
}

func (p *parser) optionalHeader() *core.Header {
	if headers := p.headers(1); len(headers) == 1 {
		return &headers[0]
	}
	return nil
}

func (p *parser) putOpening(width int) (m PutOpening) {
	m.Commitment = p.hash()
	m.Cells = p.cells(width)
	descriptorSize := p.Int(2)
	m.Descriptor = p.Bytes(descriptorSize)
	m.Header = p.optionalHeader()
	m.Opening = p.Rest()
	return m
}

func (p *parser) getBlobs() (m GetBlobs) {
	m.Commitment = p.hash()
	p.Fill(m.Namespace[:])
	m.Index = int(int32(p.Uint(4))) // all ones is blob.All
	if m.Index < blob.All || m.Index >= blob.MaxCount {
		p.fail(fault.New("a blob's index must be below ", blob.MaxCount))
	}
	return m
}

func (p *parser) equivocation() Equivocation {
	headers := p.headers(2)
	if len(headers) != 2 {
		p.fail(errors.New("an equivocation has two headers"))
		return Equivocation{}
	}
	return Equivocation{[2]core.Header(headers)}
}

func (p *parser) refusal() (m Refusal) {
	m.Code = Code(p.Int(1))
	// What a longer reason has over is left unread, for Parse to refuse as trailing bytes.
	m.Reason = string(p.Bytes(min(p.Len(), maxReason)))
	if m.Reason != printable(m.Reason) {
		p.fail(errors.New("a refusal's reason is not printable ASCII"))
	}
	return m
}

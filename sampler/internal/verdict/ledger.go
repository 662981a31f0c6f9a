package verdict

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// The ledger's bounds. Only blocks that the client asked about get in, so no push can
// evict one.
const (
	maxBlocks      = 1024 + 256 // the last 1,024 with a verdict, and room for the work ahead
	maxHeights     = 4          // for each block, which a producer can sign at many
	maxConvictions = 4096
)

// A Ledger remembers recent verdicts, so that they can be taken back, and convictions.
type Ledger struct {
	Blocks []*Block // oldest first

	blocks      map[core.Hash]*Block
	convictions map[core.Hash]string
	convicted   []core.Hash // oldest first
}

// A Block is one that the client has met.
type Block struct {
	Commitment core.Hash
	Seed       [32]byte      // of its draw, once it has one
	Miss       float64       // the least that its draw has been made for, once it has one
	OpenedAt   time.Duration // when its samples first opened, or turn.Never
	Records    []*Record
}

// A Record is the last verdict on a block at one height, or at an unknown one. That of a
// pass by an earlier run has no verdict.
type Record struct {
	Finding Finding
	Verdict Verdict
	Header  *core.Header
	Hold    *headers.Hold // on the height, so that a rival that comes later is still found
}

// NewLedger returns an empty one.
func NewLedger() *Ledger {
	return &Ledger{blocks: map[core.Hash]*Block{}, convictions: map[core.Hash]string{}}
}

// Has reports whether a block has been met, and not forgotten.
func (l *Ledger) Has(commitment core.Hash) bool { return l.blocks[commitment] != nil }

// Meet returns a block's entry, and makes it the newest.
func (l *Ledger) Meet(commitment core.Hash) *Block {
	block := l.blocks[commitment]
	if block == nil {
		block = &Block{Commitment: commitment, OpenedAt: turn.Never}
		l.blocks[commitment] = block
	} else {
		l.Blocks = slices.DeleteFunc(l.Blocks, func(b *Block) bool { return b == block })
	}
	l.Blocks = append(l.Blocks, block)
	if len(l.Blocks) > maxBlocks {
		l.Blocks[0].forget()
		delete(l.blocks, l.Blocks[0].Commitment)
		l.Blocks = l.Blocks[1:]
	}
	return block
}

func (b *Block) forget() {
	for _, record := range b.Records {
		record.Hold.Release()
	}
	b.Records = nil
}

// Remember keeps a record, and returns the status of the last one that it replaces, if any.
func (b *Block) Remember(record *Record) (previous Status) {
	for {
		at := slices.IndexFunc(b.Records, record.replaces)
		if at < 0 {
			break
		}
		previous = b.Records[at].Verdict.Status
		b.drop(at)
	}
	b.Records = append(b.Records, record)
	if len(b.Records) > maxHeights {
		b.drop(0)
	}
	return previous
}

func (b *Block) drop(at int) {
	b.Records[at].Hold.Release()
	b.Records = slices.Delete(b.Records, at, at+1)
}

func (r *Record) replaces(old *Record) bool {
	if r.Verdict.Status == "" {
		return false // an earlier run's pass says nothing of this one's verdicts
	}
	if old.Hold == nil {
		return true // its height was unknown
	}
	// A stop judges a call for a height by that height, which a bare commitment's must not undo.
	losesHeight := old.Finding.AtHeight && !r.Finding.AtHeight
	return r.Hold != nil && r.Hold.Height() == old.Hold.Height() && !losesHeight
}

// Conviction says what a block is convicted of, or nothing.
func (l *Ledger) Conviction(commitment core.Hash) string { return l.convictions[commitment] }

// Convict notes what a verified proof showed, which must not be empty.
func (l *Ledger) Convict(commitment core.Hash, conviction string) (news bool) {
	if l.convictions[commitment] != "" {
		return false
	}
	if len(l.convicted) == maxConvictions {
		delete(l.convictions, l.convicted[0])
		l.convicted = l.convicted[1:]
	}
	l.convictions[commitment] = conviction
	l.convicted = append(l.convicted, commitment)
	return true
}

package sim

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/tree"
)

// A design is a way to make a block: a base layer under a top, and a fault.
type design struct {
	name    string
	length  int
	base    core.Layer // with no size, the top is the only layer
	top     int        // the least size of the top, which every opening repeats
	oneBlob bool       // which fills the block
	fault   fault
}

type fault int

const (
	faultless fault = iota
	hiddenCells
	wrongSymbol
	wrongFragment
	wrongPadding
	invalidShape
)

var (
	usual = core.Layer{Size: 512, Weight: 2, Depth: 5}
	split = core.Layer{Size: 8192, Weight: 2, Depth: 9}
	fine  = core.Layer{Size: 32, Weight: 1}
)

var (
	plain        = &design{name: "plain", length: 2000, base: usual}
	tiny         = &design{name: "tiny", length: 90}
	withheld     = &design{name: "withheld", length: 2000, base: usual, fault: hiddenCells}
	miscoded     = &design{name: "miscoded", length: 2000, base: usual, fault: wrongSymbol}
	garbled      = &design{name: "garbled", length: 2000, base: usual, fault: wrongFragment}
	padded       = &design{name: "padded", length: 90, fault: wrongPadding}
	invalid      = &design{name: "invalid", length: 90, fault: invalidShape}
	deep         = &design{name: "deep", length: 20000, base: split}
	deepWithheld = &design{name: "deepwithheld", length: 20000, base: split, fault: hiddenCells}
	deepMiscoded = &design{name: "deepmiscoded", length: 20000, base: split, fault: wrongSymbol}
	// Dealt a cell at a time, this costs twenty times its opening.
	topHeavy = &design{name: "topheavy", length: 640, base: fine, top: 8192}
	// Dealt a cell at a time, its blob costs megabytes.
	longBlob = &design{name: "longblob", length: 4000, base: core.Layer{Size: 32, Weight: 4}, top: 32 << 10, oneBlob: true}
	// The samples of this one take 2 MiB.
	bulky = &design{name: "bulky", length: 2 << 20, base: core.Layer{Size: 256 << 10, Weight: 1}}
	// Watchers skip a block of this length unless told otherwise.
	huge = &design{name: "huge", length: 257 << 20}
	// Only floods and forgeries use these.
	spam = &design{name: "spam", length: 90, fault: wrongPadding}
)

// A block is built once, shared by all worlds, and never changed.
type block struct {
	core.Descriptor
	design     *design
	name       string
	commitment core.Hash
	descriptor []byte
	file       io.ReaderAt
	data       []byte             // nil for a huge block
	blobs      []blob.Blob        // in their order of arrival
	hidden     map[core.Cell]bool // from every relay
	proof      []byte             // nil unless it is miscoded
	forgery    []byte             // a false proof, for some that are not
}

func (b *block) String() string { return b.name }

// correct reports whether the block is well coded, and was published whole.
func (b *block) correct() bool { return b.design.fault == faultless }

// under returns a namespace's blobs, as they were submitted.
func (b *block) under(ns blob.Namespace) (data [][]byte) {
	for _, submitted := range b.blobs {
		if submitted.Namespace == ns {
			data = append(data, submitted.Data)
		}
	}
	return data
}

var (
	built        = map[*design][]*block{}
	byCommitment = map[core.Hash]*block{}
)

// block returns the design's nth block.
func (d *design) block(n int) *block {
	for len(built[d]) <= n {
		b := &block{design: d, name: fmt.Sprint(d.name, len(built[d])), hidden: map[core.Cell]bool{}}
		if d == huge {
			b.encodeZeros(int64(d.length + len(built[d])))
		} else {
			b.fill()
			b.encode()
		}
		b.commitment = sha256.Sum256(b.descriptor)
		built[d] = append(built[d], b)
		byCommitment[b.commitment] = b
	}
	return built[d][n]
}

// Blocks have blobs in all of these but the last.
var namespaces = []blob.Namespace{{'a'}, {'c'}, {'d'}, {'b'}}

// fill makes the block's bytes: as many blobs as fit, some of them empty. The first
// is under the first namespace.
func (b *block) fill() {
	source := rand.NewChaCha8(sha256.Sum256([]byte(b.name)))
	random := rand.New(source)
	ns := namespaces[0]
	for room := b.design.length - blob.HeadSize - blob.EntrySize; room >= 0 && len(b.blobs) < 8; {
		size := random.IntN(4) * random.IntN(min(room/3, 150)+1)
		if b.design.oneBlob {
			size = room
		}
		data := make([]byte, size)
		_, _ = source.Read(data)
		b.blobs = append(b.blobs, blob.Blob{Namespace: ns, Data: data})
		room -= size + blob.EntrySize
		ns = namespaces[random.IntN(len(namespaces)-1)]
	}
	var salt [8]byte
	_, _ = source.Read(salt[:])
	packed, _, err := blob.Pack(salt, b.blobs)
	b.data = append(must(packed, err), make([]byte, b.design.length-len(packed))...)
}

func (b *block) encode() {
	shape := b.design.shape()
	var faults attack.Faults
	switch b.design.fault {
	case hiddenCells:
		for _, cell := range attack.LeastCells(shape, 0) {
			b.hidden[cell] = true
		}
	case wrongSymbol:
		faults.Symbols = []attack.Node{{Node: int(slices.Max(shape.Code(0).Checks[0][:]))}} // not data, so the blobs are whole
	case wrongFragment:
		faults.Fragments = []core.Cell{{Fragment: shape.Layer(0).Fragments() - 1}}
	case wrongPadding:
		faults.Padding = []int{0}
	}
	encoded := attack.Encode(b.data, shape, faults)
	b.Descriptor = encoded.Descriptor
	b.descriptor = encoded.Bytes()
	b.file = encoded.File
	if b.design.fault == invalidShape {
		b.descriptor[len(b.descriptor)-core.HashSize-1] = 99 // the top's depth
	}
	if b.design == plain {
		b.forgery = must(encoded.ForgeProof())
	}
	err := tree.Decode(context.Background(), b.Descriptor, encoded.File, tree.DecodeOptions{})
	if fraud, ok := errors.AsType[*tree.FraudError](err); ok {
		b.proof = fraud.Proof
	}
}

// shape finds the smallest top that holds the base's digests.
func (d *design) shape() *core.Shape {
	var layers []core.Layer
	if d.base.Size > 0 {
		layers = append(layers, d.base)
	}
	for size := max(d.top, core.HashSize); ; size += core.HashSize {
		shape, err := core.NewShape(int64(d.length), append(layers, core.Layer{Size: size}))
		if err == nil || size > core.MaxSymbolSize {
			return must(shape, err)
		}
	}
}

func (b *block) open(cells []core.Cell) []byte {
	return must(must(b.Shape.Select(cells)).Open(nil, b.file))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

package download

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/memory"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/verifier"
)

// budgetsPerTree bounds a rebuilt block's tree file, which is held in memory.
const budgetsPerTree = 6

// A Reader gives a block's bytes, from cells that it has or else from the relays.
type Reader struct {
	ctx    context.Context
	source Source
	shape  *core.Shape
	budget int64

	kept  []*verifier.Opened
	stock *sampling.Stock // if not nil, it gets every opening
	block tree.Buffer     // if it had to be decoded
	tree  tree.Buffer     // the whole file, if it had to be decoded and there is a stock
}

// NewReader starts with no cells.
func NewReader(ctx context.Context, source Source, budget int64) *Reader {
	return &Reader{ctx: ctx, source: source, shape: source.Descriptor().Shape, budget: budget}
}

// Copy writes a span of the block to w. Progress may be nil.
func (r *Reader) Copy(w io.Writer, span blob.Span, progress func(done, total int64)) error {
	for done := int64(0); done < span.Length; {
		data, _, err := r.read(blob.Span{Offset: span.Offset + done, Length: span.Length - done})
		if err != nil {
			return err
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		done += int64(len(data))
		if progress != nil {
			progress(done, span.Length)
		}
	}
	return nil
}

// read returns the start of a span, a step's worth, and the openings that it fetched for that.
func (r *Reader) read(span blob.Span) (data []byte, fetched []*verifier.Opened, err error) {
	if r.block != nil {
		return r.block[span.Offset:][:span.Length], nil, nil
	}
	base := r.shape.Layer(0)
	size := int64(base.FragmentSize())
	span.Length = min(span.Length, int64(cellsPerStep(base))*size-span.Offset%size)
	data = make([]byte, span.Length) // not whole cells, which may dwarf it

	lacking := r.fill(data, span, r.kept)
	if len(lacking) > 0 {
		fetched, _, err = r.source.Fetch(lacking)
		if err != nil && !errors.Is(err, errs.ErrUnavailable) {
			return nil, nil, err
		}
		r.addToStock(fetched)
		lacking = r.fill(data, span, append(slices.Clip(r.kept), fetched...))
	}
	if len(lacking) == 0 {
		return data, fetched, nil
	}
	if err := r.rebuild(); err != nil {
		return nil, nil, err
	}
	return r.read(span)
}

// fill copies what the openings have of a span into data, and lists the cells that they lack.
func (r *Reader) fill(data []byte, span blob.Span, openings []*verifier.Opened) (lacking []core.Cell) {
	size := int64(r.shape.Layer(0).FragmentSize())
	for i, cell := range blob.Cells(r.shape, span) {
		fragment := find(openings, cell)
		if fragment == nil {
			lacking = append(lacking, cell)
			continue
		}
		at := int64(i)*size - span.Offset%size // below 0 if the span begins inside the cell
		copy(data[max(0, at):], fragment[max(0, -at):])
	}
	return lacking
}

func find(openings []*verifier.Opened, cell core.Cell) []byte {
	for _, opened := range slices.Backward(openings) {
		if fragment := opened.Fragment(cell); fragment != nil {
			return fragment
		}
	}
	return nil
}

func (r *Reader) addToStock(openings []*verifier.Opened) {
	if r.stock == nil {
		return
	}
	for _, opened := range openings {
		r.stock.Add(opened)
	}
}

// rebuild decodes the whole block from whatever cells the relays have.
func (r *Reader) rebuild() error {
	if needed := max(r.shape.Length(), r.shape.FileSize()/budgetsPerTree+1); needed > r.budget {
		return fault.New(r.source.Failure(), "; decoding the block instead needs a budget of ", needed, " bytes")
	}
	if err := memory.Claim(r.ctx, r.rebuildBytes()); err != nil {
		return err
	}
	file := make(tree.Buffer, r.shape.FileSize())
	block := make(tree.Buffer, r.shape.Length())
	options := tree.DecodeOptions{Block: block}
	if r.stock != nil {
		r.tree = make(tree.Buffer, len(file))
		options.Tree = r.tree
	}
	pool, err := verifier.NewPool(r.source.Descriptor(), file)
	if err != nil {
		return err
	}
	if err := Collect(r.source, pool); err != nil {
		return err
	}
	if err := tree.Decode(r.ctx, r.source.Descriptor(), file, options); err != nil {
		return r.explain(err)
	}
	r.block = block
	return nil
}

// rebuildBytes counts the tree, the block, and as much again for what is read from it.
func (r *Reader) rebuildBytes() int64 {
	if r.stock != nil {
		return 2*r.shape.FileSize() + (1+copiesForProof)*r.shape.Length()
	}
	return r.shape.FileSize() + 2*r.shape.Length()
}

// explain turns the decoder's errors into the client's. Its own proof is verified like any other.
func (r *Reader) explain(err error) error {
	if lost, ok := errors.AsType[*tree.UndecodableError](err); ok {
		return fault.New(errs.ErrUnavailable, ": ", lost)
	}
	fraud, ok := errors.AsType[*tree.FraudError](err)
	if !ok {
		return err
	}
	conviction, err := verifier.Proof(fraud.Proof)
	if err != nil {
		return err
	}
	r.source.Convict(conviction, fraud.Proof)
	return fault.New(errs.ErrFraud, ": ", conviction.String())
}

package download

import (
	"bytes"
	"context"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/memory"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/verifier"
)

// copiesForProof is about how many times its length a blob takes with its proof: in the
// stock, the opening and the proof, in the caller's two writers, and in lists of its cells.
const copiesForProof = 8

// A BlobReader runs the lookup on verified cells, and fetches any that it lacks. So a
// missing cell is an error, and never an empty result.
type BlobReader struct {
	*Reader
	cells   []core.Cell // that the lookup read, if a proof will need them
	stretch blob.Span   // the last fetched, which doubles while the reads run on from it
}

// NewBlobReader starts with the cells that sampling and the hint have verified.
func NewBlobReader(ctx context.Context, source Source, budget int64, openings []*verifier.Opened) *BlobReader {
	r := &BlobReader{Reader: NewReader(ctx, source, budget)}
	r.kept = openings
	return r
}

// One writes a blob to w, and to proof its inclusion proof, unless that is nil.
func (r *BlobReader) One(w, proof io.Writer, header core.Header, id blob.ID) error {
	if proof != nil {
		r.stock = &sampling.Stock{Descriptor: r.source.Descriptor()}
		r.addToStock(r.kept)
	}
	spans, err := blob.Lookup(r, r.shape.Length(), id.Namespace, id.Index)
	if err != nil {
		return err
	}
	if id.Index < 0 || id.Index >= len(spans) {
		return fault.New(errs.ErrNotFound, ": block ", id.Height, " has no blob ", id.Index, " under ", id.Namespace.String())
	}
	span := spans[id.Index]
	if proof == nil {
		if err := memory.Claim(r.ctx, span.Length); err != nil { // for w, which may hold it all
			return err
		}
		return r.Copy(w, span, nil)
	}
	if err := r.hold(span, copiesForProof); err != nil {
		return err
	}
	if err := r.Copy(w, span, nil); err != nil {
		return err
	}
	return r.prove(proof, header, id, span)
}

// All returns the blobs of a namespace, in order.
func (r *BlobReader) All(ns blob.Namespace) (blobs [][]byte, err error) {
	spans, err := blob.Lookup(r, r.shape.Length(), ns, blob.All)
	if err != nil || len(spans) == 0 {
		return nil, err
	}
	// A namespace's blobs lie end to end.
	first, last := spans[0], spans[len(spans)-1]
	all := blob.Span{Offset: first.Offset, Length: last.Offset + last.Length - first.Offset}
	if err := r.hold(all, 1); err != nil {
		return nil, err
	}
	data := bytes.NewBuffer(make([]byte, 0, all.Length))
	if err := r.Copy(data, all, nil); err != nil {
		return nil, err
	}
	for _, span := range spans {
		one := data.Next(int(span.Length))
		blobs = append(blobs, one[:len(one):len(one)])
	}
	return blobs, nil
}

// hold makes sure that there is room for some copies of a span.
func (r *BlobReader) hold(span blob.Span, copies int64) error {
	if span.Length > r.budget {
		return fault.New(errs.ErrOverBudget, ": holding ", span.Length, " bytes of blobs is over the budget of ", r.budget)
	}
	return memory.Claim(r.ctx, copies*span.Length)
}

// ReadAt is what the lookup reads the block through.
func (r *BlobReader) ReadAt(p []byte, offset int64) (int, error) {
	span := blob.Span{Offset: offset, Length: int64(len(p))}
	for _, cell := range blob.Cells(r.shape, span) {
		r.noteForProof(cell)
		if r.block != nil || find(r.kept, cell) != nil {
			continue
		}
		_, fetched, err := r.read(r.stretchFrom(span))
		if err != nil {
			return 0, err
		}
		r.kept = append(r.kept, fetched...)
	}
	into := bytes.NewBuffer(p[:0])
	err := r.Copy(into, span, nil)
	return into.Len(), err
}

func (r *BlobReader) noteForProof(cell core.Cell) {
	isRepeat := len(r.cells) > 0 && r.cells[len(r.cells)-1] == cell
	if r.stock != nil && !isRepeat {
		r.cells = append(r.cells, cell)
	}
}

// stretchFrom reads ahead while the lookup runs on through the entries, so that a long run
// of them takes few round trips.
func (r *BlobReader) stretchFrom(span blob.Span) blob.Span {
	gap := span.Offset - (r.stretch.Offset + r.stretch.Length)
	runsOn := -blob.EntrySize <= gap && gap <= int64(r.shape.Layer(0).FragmentSize())
	if runsOn {
		span.Length = min(max(span.Length, 2*r.stretch.Length), stepSize, r.shape.Length()-span.Offset)
	}
	r.stretch = span
	return span
}

func (r *BlobReader) prove(w io.Writer, header core.Header, id blob.ID, span blob.Span) error {
	cells := append(r.cells, blob.Cells(r.shape, span)...) //nolint:gocritic // r.cells is not used again
	selection, err := r.shape.Select(cells)
	if err != nil {
		return err
	}
	var file io.ReaderAt = r.stock
	if r.tree != nil {
		file = r.tree
	}
	opening, err := selection.Open(nil, file)
	if err != nil {
		return err
	}
	proof := blob.Proof{Header: header, Descriptor: r.source.Descriptor(), Namespace: id.Namespace, Index: id.Index, Cells: cells, Opening: opening}
	_, err = w.Write(proof.Bytes())
	return err
}

package result

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
)

// The results here carry blobs. Package json would hold each twice more in
// memory, so they write themselves, a piece at a time.

// A Block is one namespace's blobs at a height.
type Block struct {
	Verdict
	Commitment *core.Hash `json:"commitment"` // null if no relay gave the header

	Blobs []sampler.Blob `json:"-"`
}

// OfBlobs reports the result of a lookup.
func OfBlobs(found sampler.Blobs) Block {
	r := Block{Verdict: OfVerdict(found.Verdict)}
	r.Height = &found.Height
	if found.Verdict.Commitment != (core.Hash{}) {
		r.Commitment = &found.Verdict.Commitment
	}
	if r.Status == sampler.StatusAvailable {
		r.Blobs = found.Blobs
	}
	return r
}

// WriteJSON writes one line. Its "blobs" is null unless the block is available,
// so that [] always means proved absent.
func (b Block) WriteJSON(to io.Writer) error {
	w := newLineWriter(to)
	w.openObject(b)
	if b.Status != sampler.StatusAvailable {
		w.text(`,"blobs":null`)
		return w.finish()
	}
	w.text(`,"blobs":[`)
	for i, each := range b.Blobs {
		if i > 0 {
			w.text(",")
		}
		w.openBlob(each.ID, bytes.NewReader(each.Data))
		w.text("}")
	}
	w.text("]")
	return w.finish()
}

// A Blob is one that was read by its id.
type Blob struct {
	ID      blob.ID
	Data    io.WriterTo
	Verdict Verdict
	Proof   io.WriterTo // nil unless it was asked for
}

// WriteJSON writes one line, and uses up Data and Proof.
func (b Blob) WriteJSON(to io.Writer) error {
	w := newLineWriter(to)
	w.openBlob(b.ID, b.Data)
	w.text(`,"verdict":`)
	w.openObject(b.Verdict)
	w.text("}")
	if b.Proof != nil {
		w.text(`,"proof":`)
		w.base64(b.Proof)
	}
	return w.finish()
}

// A lineWriter keeps its first error for finish, as its bufio.Writer does.
type lineWriter struct {
	out *bufio.Writer
	err error
}

func newLineWriter(to io.Writer) *lineWriter {
	return &lineWriter{out: bufio.NewWriterSize(to, 32<<10)}
}

func (w *lineWriter) keep(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *lineWriter) text(json string) {
	_, err := w.out.WriteString(json)
	w.keep(err)
}

// openObject writes a struct without its closing brace, so that more fields can follow.
func (w *lineWriter) openObject(fields any) {
	object, err := json.Marshal(fields)
	w.keep(err)
	w.text(string(bytes.TrimSuffix(object, []byte("}"))))
}

func (w *lineWriter) openBlob(id blob.ID, data io.WriterTo) {
	w.openObject(map[string]blob.ID{"id": id})
	w.text(`,"data":`)
	w.base64(data)
}

func (w *lineWriter) base64(data io.WriterTo) {
	w.text(`"`)
	encoder := base64.NewEncoder(base64.StdEncoding, w.out)
	_, err := data.WriteTo(encoder)
	w.keep(err)
	w.keep(encoder.Close())
	w.text(`"`)
}

// finish closes the outermost object, and ends the line.
func (w *lineWriter) finish() error {
	w.text("}\n")
	w.keep(w.out.Flush())
	return w.err
}

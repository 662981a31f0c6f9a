package wire

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
)

const (
	version   = 1
	maxReason = 255
)

type kind uint8

const (
	kindGetDescriptor kind = 0x01 + iota
	kindGetOpening
	kindGetProof
	kindGetConvicted
	kindSubscribe
	kindGetHeaders
	kindPutOpening
	kindPutProof
	kindGetWideOpening
	kindPutWideOpening
	kindGetBlobs
	kindGetKept
	kindGetAudit
)

const (
	kindDescriptor kind = 0x81 + iota
	kindOpening
	kindProof
	kindConvicted
	kindHeaders
	kindEquivocation
	kindDone
	kindNotFound
	kindRefusal
	kindCells
	kindKept
	kindAudit
)

// The bytes of a fragment index in a list of cells.
const (
	narrow = 1
	wide   = 2
)

// widthOf is narrow wherever it can be, since every relay reads that.
func widthOf(cells []core.Cell) int {
	if slices.ContainsFunc(cells, func(c core.Cell) bool { return c.Fragment > 0xff }) {
		return wide
	}
	return narrow
}

// Append encodes m, which must be within the limits, onto dst. A reply repeats
// the id of its request.
func Append(dst []byte, id uint32, m Message) []byte {
	dst = append(dst, version, byte(m.kind()))
	dst = cursor.AppendUint(dst, 4, id)
	return m.appendBody(dst)
}

func (GetDescriptor) kind() kind { return kindGetDescriptor }
func (GetProof) kind() kind      { return kindGetProof }
func (GetConvicted) kind() kind  { return kindGetConvicted }
func (Subscribe) kind() kind     { return kindSubscribe }
func (GetHeaders) kind() kind    { return kindGetHeaders }
func (PutProof) kind() kind      { return kindPutProof }
func (GetBlobs) kind() kind      { return kindGetBlobs }
func (GetKept) kind() kind       { return kindGetKept }
func (GetAudit) kind() kind      { return kindGetAudit }
func (Descriptor) kind() kind    { return kindDescriptor }
func (Opening) kind() kind       { return kindOpening }
func (Proof) kind() kind         { return kindProof }
func (Convicted) kind() kind     { return kindConvicted }
func (Headers) kind() kind       { return kindHeaders }
func (Equivocation) kind() kind  { return kindEquivocation }
func (Done) kind() kind          { return kindDone }
func (NotFound) kind() kind      { return kindNotFound }
func (Refusal) kind() kind       { return kindRefusal }
func (Cells) kind() kind         { return kindCells }
func (Kept) kind() kind          { return kindKept }
func (Audit) kind() kind         { return kindAudit }

func (m GetOpening) kind() kind {
	if widthOf(m.Cells) == wide {
		return kindGetWideOpening
	}
	return kindGetOpening
}

func (m PutOpening) kind() kind {
	if widthOf(m.Cells) == wide {
		return kindPutWideOpening
	}
	return kindPutOpening
}

func (m GetDescriptor) appendBody(b []byte) []byte { return append(b, m.Commitment[:]...) }
func (m GetProof) appendBody(b []byte) []byte      { return append(b, m.Commitment[:]...) }
func (m GetAudit) appendBody(b []byte) []byte      { return append(b, m.Commitment[:]...) }
func (m Audit) appendBody(b []byte) []byte         { return append(b, byte(m.State)) }
func (m PutProof) appendBody(b []byte) []byte      { return append(b, m.Proof...) }
func (m Descriptor) appendBody(b []byte) []byte    { return append(b, m.Descriptor...) }
func (m Convicted) appendBody(b []byte) []byte     { return appendIndexes(b, m.Indexes) }
func (m Headers) appendBody(b []byte) []byte       { return appendHeaders(b, m.Headers) }
func (m Equivocation) appendBody(b []byte) []byte  { return appendHeaders(b, m.Headers[:]) }
func (m Kept) appendBody(b []byte) []byte          { return cursor.AppendUint(b, 8, m.From) }
func (GetKept) appendBody(b []byte) []byte         { return b }
func (Subscribe) appendBody(b []byte) []byte       { return b }
func (Done) appendBody(b []byte) []byte            { return b }
func (NotFound) appendBody(b []byte) []byte        { return b }

func (m GetOpening) appendBody(b []byte) []byte {
	b = append(b, m.Commitment[:]...)
	return appendCells(b, m.Cells, widthOf(m.Cells))
}

func (m GetConvicted) appendBody(b []byte) []byte {
	b = cursor.AppendUint(b, 2, len(m.Commitments))
	for _, commitment := range m.Commitments {
		b = append(b, commitment[:]...)
	}
	return b
}

func (m GetHeaders) appendBody(b []byte) []byte {
	b = cursor.AppendUint(b, 8, m.From)
	return cursor.AppendUint(b, 2, m.Count)
}

func (m PutOpening) appendBody(b []byte) []byte {
	b = append(b, m.Commitment[:]...)
	b = appendCells(b, m.Cells, widthOf(m.Cells))
	b = cursor.AppendUint(b, 2, len(m.Descriptor))
	b = append(b, m.Descriptor...)
	b = appendOptional(b, m.Header)
	return append(b, m.Opening...)
}

func (m GetBlobs) appendBody(b []byte) []byte {
	b = append(b, m.Commitment[:]...)
	b = append(b, m.Namespace[:]...)
	return cursor.AppendUint(b, 4, uint32(m.Index)) // blob.All is all ones
}

func (m Cells) appendBody(b []byte) []byte {
	return append(appendCells(b, m.Cells, wide), m.Opening...)
}

func (m Opening) appendBody(b []byte) []byte {
	return append(appendIndexes(b, m.Lacking), m.Opening...)
}

func (m Proof) appendBody(b []byte) []byte {
	return append(appendOptional(b, m.Header), m.Proof...)
}

func (m Refusal) appendBody(b []byte) []byte {
	reason := m.Reason[:min(len(m.Reason), maxReason)]
	b = append(b, byte(m.Code))
	return append(b, printable(reason)...)
}

func appendCells(b []byte, cells []core.Cell, width int) []byte {
	b = cursor.AppendUint(b, 2, len(cells))
	for _, c := range cells {
		b = append(b, byte(c.Layer))
		b = cursor.AppendUint(b, 3, c.Node)
		b = cursor.AppendUint(b, width, c.Fragment)
	}
	return b
}

func appendIndexes(b []byte, indexes []int) []byte {
	b = cursor.AppendUint(b, 2, len(indexes))
	for _, index := range indexes {
		b = cursor.AppendUint(b, 2, index)
	}
	return b
}

func appendHeaders(b []byte, headers []core.Header) []byte {
	b = cursor.AppendUint(b, 2, len(headers))
	for _, h := range headers {
		b = append(b, h.Bytes()...)
	}
	return b
}

func appendOptional(b []byte, header *core.Header) []byte {
	if header == nil {
		return appendHeaders(b, nil)
	}
	return appendHeaders(b, []core.Header{*header})
}

// printable keeps a reason from carrying line breaks or terminal escapes.
func printable(text string) string {
	clean := []byte(text)
	for i, c := range clean {
		if c < ' ' || c > '~' {
			clean[i] = '?'
		}
	}
	return string(clean)
}

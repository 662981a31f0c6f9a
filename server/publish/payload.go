package publish

import (
	"crypto/rand"
	"errors"
	"io"
	"strings"
	"sync/atomic"
)

// A payload is the body of a request. It can be read more than once.
type payload struct {
	contentType string
	pieces      []*io.SectionReader
	progress    func(done, total int64) // may be nil
}

func plain(data *io.SectionReader, progress func(done, total int64)) payload {
	return payload{"application/octet-stream", []*io.SectionReader{data}, progress}
}

// form frames blobs as the parts of a multipart body. A multipart.Writer would need
// them all in memory, or leave the length unknown.
func form(blobs []*io.SectionReader, progress func(done, total int64)) payload {
	boundary := rand.Text()
	var pieces []*io.SectionReader
	for _, data := range blobs {
		pieces = append(pieces, text("--"+boundary+"\r\nContent-Disposition: form-data; name=blob\r\n\r\n"), data, text("\r\n"))
	}
	pieces = append(pieces, text("--"+boundary+"--\r\n"))
	return payload{"multipart/form-data; boundary=" + boundary, pieces, progress}
}

func text(s string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(s), 0, int64(len(s)))
}

// open calls moved after each read.
func (p payload) open(moved func()) *source {
	s := &source{moved: moved, progress: p.progress}
	var readers []io.Reader
	for _, piece := range p.pieces {
		readers = append(readers, io.NewSectionReader(piece, 0, piece.Size()))
		s.size += piece.Size()
	}
	s.reader = io.MultiReader(readers...)
	return s
}

// A source remembers its failure, so that a bad file is not blamed on the relay.
type source struct {
	reader     io.Reader
	sent, size int64
	moved      func()
	progress   func(done, total int64)
	failure    atomic.Pointer[error]
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.reader.Read(p)
	s.sent += int64(n)
	s.moved()
	if s.progress != nil {
		s.progress(s.sent, s.size)
	}
	if errors.Is(err, io.EOF) && s.sent < s.size {
		err = errors.New("the file shrank while it was being read")
	}
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure.Store(&err)
	}
	return n, err
}

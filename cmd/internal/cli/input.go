package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// Stdio is the file name that stands for standard input or output.
const Stdio = "-"

// headSize is enough of a file to tell its kind.
const headSize = 256

// An Input is a file of known size that can be read at any offset.
type Input struct {
	*io.SectionReader
	io.Closer
}

// A Kind refuses a file by its head, which is its first bytes or, if short, all of it.
type Kind func(head []byte) error

func anyKind([]byte) error { return nil }

// OpenInput opens path, or standard input. A pipe is first copied to a
// temporary file. More than limit bytes is an error.
func OpenInput(path string, limit int64) (*Input, error) { return Kind(anyKind).Open(path, limit) }

// ReadInput returns the whole of path, or of standard input.
func ReadInput(path string, limit int64) ([]byte, error) { return Kind(anyKind).Read(path, limit) }

// Open is OpenInput, but reads no more than the head of a file of another kind.
func (k Kind) Open(path string, limit int64) (*Input, error) {
	f := os.Stdin
	if path != Stdio {
		var err error
		if f, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	input, err := k.seekable(f, limit)
	if err != nil {
		f.Close()
		return nil, err
	}
	if input.Size() > limit {
		input.Close()
		return nil, fmt.Errorf("%s is larger than the limit of %v", path, Size(limit))
	}
	return input, nil
}

// Read is ReadInput, but reads no more than the head of a file of another kind.
func (k Kind) Read(path string, limit int64) ([]byte, error) {
	input, err := k.Open(path, limit)
	if err != nil {
		return nil, err
	}
	defer input.Close()
	data := make([]byte, input.Size())
	_, err = io.ReadFull(input, data)
	return data, err
}

func (k Kind) seekable(f *os.File, limit int64) (*Input, error) {
	info, err := f.Stat()
	if err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a directory", f.Name())
	}
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return k.spool(f, limit)
	}
	start, err := f.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, err
	}
	if _, err := k.readHead(f); err != nil {
		return nil, err
	}
	return &Input{io.NewSectionReader(f, start, info.Size()-start), f}, nil
}

// spool copies a stream to a temporary file, up to one byte past the limit.
func (k Kind) spool(stream *os.File, limit int64) (*Input, error) {
	defer stream.Close()
	head, err := k.readHead(stream)
	if err != nil {
		return nil, err
	}
	var whole io.Reader = bytes.NewReader(head)
	if len(head) == headSize { // or else it has ended, and a terminal would wait for a second end
		whole = io.MultiReader(whole, stream)
	}
	spool, err := newScratch()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(spool, io.LimitReader(whole, limit+1))
	if err != nil {
		return nil, errors.Join(err, spool.Close())
	}
	return &Input{io.NewSectionReader(spool, 0, size), spool}, nil
}

func (k Kind) readHead(r io.Reader) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(r, headSize))
	if err != nil {
		return nil, err
	}
	return head, k(head)
}

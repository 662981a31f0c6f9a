// Package compact keeps an old block without its tree, in about a fifth of the
// space, and makes the tree again when it is asked for.
package compact

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/store"
)

// A compact block, version 1, is the magic, the version, the descriptor and the
// block's bytes. It needs no checksum, since it must give its commitment.
const (
	magic   = "PCMC"
	version = 1
	prefix  = int64(len(magic) + 1)
)

// A block is an open compact block, whose descriptor has been checked.
type block struct {
	descriptor core.Descriptor
	data       io.ReaderAt
}

func parse(file io.ReaderAt, size int64, commitment core.Hash) (block, error) {
	var head [prefix]byte
	if _, err := file.ReadAt(head[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return block{}, err
	}
	if string(head[:len(magic)]) != magic {
		return block{}, fmt.Errorf("%w: it does not begin with %s", store.ErrDamaged, magic)
	}
	if got := head[len(magic)]; got != version {
		return block{}, fmt.Errorf("%w, or from a newer pcmt: it has version %d, want %d", store.ErrDamaged, got, version)
	}
	descriptor, err := tree.ReadDescriptor(io.NewSectionReader(file, prefix, size-prefix))
	if err != nil || descriptor.Commitment() != commitment {
		return block{}, fmt.Errorf("%w: its descriptor is not the commitment's", store.ErrDamaged)
	}
	start, length := prefix+int64(len(descriptor.Bytes())), descriptor.Shape.Length()
	if size != start+length {
		return block{}, fmt.Errorf("%w: it has %d bytes, want %d", store.ErrDamaged, size, start+length)
	}
	return block{descriptor, io.NewSectionReader(file, start, length)}, nil
}

// encode writes the block's tree, which means nothing unless it returns nil.
func (b block) encode(ctx context.Context, to io.WriterAt) error {
	made, err := tree.Encode(ctx, to, b.data, b.descriptor.Shape, tree.EncodeOptions{})
	if err == nil && made.Root != b.descriptor.Root {
		return fmt.Errorf("%w: its bytes give another commitment", store.ErrDamaged)
	}
	return err
}

// write copies the data symbols out of a tree file, and checks nothing.
func write(to io.Writer, descriptor core.Descriptor, file io.ReaderAt) (size int64, err error) {
	head := append(append([]byte(magic), version), descriptor.Bytes()...)
	buffered := bufio.NewWriterSize(to, 1<<20)
	_, _ = buffered.Write(head) // Flush reports a failure
	shape, base := descriptor.Shape, descriptor.Shape.Layer(0)
	symbol := make([]byte, base.Size)
	for node := range base.Data {
		if node == base.Data-1 {
			symbol = symbol[:base.Padding()]
		}
		if n, err := file.ReadAt(symbol, shape.RecordOffset(0, node)); n < len(symbol) {
			return 0, err
		}
		_, _ = buffered.Write(symbol)
	}
	return int64(len(head)) + shape.Length(), buffered.Flush()
}

// Check returns nil if a compact block gives the commitment.
func Check(ctx context.Context, file store.Tree, commitment core.Hash) error {
	b, err := parse(file, file.Size(), commitment)
	if err != nil {
		return err
	}
	return b.encode(ctx, discard{})
}

type discard struct{}

func (discard) WriteAt(p []byte, _ int64) (int, error) { return len(p), nil }

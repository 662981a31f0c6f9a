package producer

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

// One flipped bit can make an honest producer sign a miscoded tree, which ends its
// key. So each thing that it makes is checked by the code that others would read it with.

// A stage is what a mismatch was found in. It is a label of the metrics.
type stage string

const (
	stageBlock  stage = "block"
	stageTree   stage = "tree"
	stageHeader stage = "header"
)

// A mismatch is a fault of this machine or this program, found before it was signed.
type mismatch struct {
	stage stage
	cause error
}

func (m *mismatch) Error() string { return fmt.Sprintf("the %s is wrong: %v", m.stage, m.cause) }

// twice runs work, and once more if that gives a mismatch. A second one becomes a *limits.Refusal.
func (p *Producer) twice(work func() error) error {
	var found *mismatch
	for range 2 {
		if err := work(); !errors.As(err, &found) {
			return err
		}
		p.catalog.Metrics.Mismatches.WithLabelValues(string(found.stage)).Inc()
		p.catalog.Log.Error("the producer's own work failed its check, and was discarded: test this machine's memory and disk", "stage", found.stage, "error", found.cause)
	}
	return limits.Refuse(wire.Failed, "self-check", "the producer's own work failed its check twice, so it signed nothing: "+found.Error())
}

// Checksums are taken as data arrives. They guard against accidents, and not against people.
var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A receivedBlob is a blob, and the checksum that its data had on arrival.
type receivedBlob struct {
	blob.Blob
	checksum uint32
}

func receive(b blob.Blob) receivedBlob { return receivedBlob{b, crc32.Checksum(b.Data, castagnoli)} }

// checkBlobs confirms that a reader of the block finds these blobs, in this order,
// and no others in their namespaces.
func checkBlobs(block []byte, blobs []receivedBlob) error {
	found := map[blob.Namespace][]blob.Span{}
	counts := map[blob.Namespace]int{}
	for _, b := range blobs {
		if counts[b.Namespace] == 0 {
			found[b.Namespace], _ = blob.Lookup(tree.Buffer(block), int64(len(block)), b.Namespace, blob.All) // an error finds none
		}
		spans, index := found[b.Namespace], counts[b.Namespace]
		counts[b.Namespace]++
		if index >= len(spans) {
			return &mismatch{stageBlock, fmt.Errorf("blob %d of the namespace %s is missing", index, b.Namespace)}
		}
		if data := block[spans[index].Offset:][:spans[index].Length]; crc32.Checksum(data, castagnoli) != b.checksum {
			return &mismatch{stageBlock, fmt.Errorf("blob %d of the namespace %s is not what was submitted", index, b.Namespace)}
		}
	}
	for namespace, count := range counts {
		if len(found[namespace]) != count {
			return &mismatch{stageBlock, fmt.Errorf("the namespace %s has %d blobs, want %d", namespace, len(found[namespace]), count)}
		}
	}
	return nil
}

// checkFile confirms that a block still has the checksum of its upload.
func checkFile(block shapedBlock, checksum uint32) error {
	now := crc32.New(castagnoli)
	if _, err := io.Copy(now, io.NewSectionReader(block.data, 0, block.shape.Length())); err != nil {
		return err
	}
	if now.Sum32() != checksum {
		return &mismatch{stageBlock, errors.New("it is not what was uploaded")}
	}
	return nil
}

// checkTree audits a tree file as a watcher would, and confirms that it holds the block.
// Decoding mends what is damaged, so the file must also equal the mended tree.
func checkTree(ctx context.Context, file io.ReaderAt, commitment core.Hash, block shapedBlock) error {
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil {
		return &mismatch{stageTree, err}
	}
	if descriptor.Commitment() != commitment || descriptor.Shape.Length() != block.shape.Length() {
		return &mismatch{stageTree, errors.New("its descriptor is of another block")}
	}
	decoded, mended := &store.Comparer{File: block.data}, &store.Comparer{File: file}
	err = tree.Decode(ctx, descriptor, file, tree.DecodeOptions{Block: decoded, Tree: mended})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return &mismatch{stageTree, err}
	case mended.Differs():
		return &mismatch{stageTree, errors.New("its file is damaged")}
	case decoded.Differs():
		return &mismatch{stageTree, errors.New("it decodes to another block")}
	}
	return nil
}

// checkHeader reads a header from its bytes, as a client would. The parent is nil at height 0.
func (p *Producer) checkHeader(header core.Header, parent *core.Header, commitment core.Hash) error {
	parsed, err := core.ParseHeader(header.Bytes())
	if err == nil {
		err = p.chain.Header(parsed)
	}
	if err == nil && parent != nil {
		err = verifier.Child(*parent, parsed)
	}
	if err == nil && parsed.Commitment != commitment {
		err = errors.New("it names another block")
	}
	if err != nil {
		return &mismatch{stageHeader, err}
	}
	return nil
}

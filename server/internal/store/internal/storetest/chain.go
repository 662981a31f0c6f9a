package storetest

import (
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"iter"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/store"
)

// Blob is the one blob in each block of Chain.
var Blob = blob.Blob{Namespace: Must(blob.ParseNamespace("rollup")), Data: Noise(1, 200)}

// A Block is what a producer stores for one height.
type Block struct {
	store.Header
	Tree   []byte
	Sealed time.Time
}

// Chain yields signed blocks, two seconds apart and ending now, far faster than a producer.
func Chain(key ed25519.PrivateKey, length int) iter.Seq[Block] {
	const blockTime = 2 * time.Second
	return func(yield func(Block) bool) {
		header := core.Header{ChainID: core.DefaultChainID}
		sealed := time.Now().Add(-time.Duration(length) * blockTime)
		var shape *core.Shape
		for height := range uint64(length) {
			salt := [8]byte(binary.BigEndian.AppendUint64(nil, height))
			data, _, err := blob.Pack(salt, []blob.Blob{Blob})
			if shape == nil {
				shape = Must(plan.Shape(int64(len(Must(data, err))), plan.Limits{Format: 2}))
			}
			file := make(tree.Buffer, shape.FileSize())
			descriptor := Must(tree.Encode(context.Background(), file, tree.Buffer(data), shape, tree.EncodeOptions{}))
			header.Height, header.Time, header.Commitment = height, sealed.UnixMilli(), descriptor.Commitment()
			copy(header.Signature[:], ed25519.Sign(key, header.Signed()))
			if !yield(Block{store.Header{Height: height, Commitment: header.Commitment, Bytes: header.Bytes()}, file, sealed}) {
				return
			}
			header.Parent, sealed = header.Hash(), sealed.Add(blockTime)
		}
	}
}

package producer

import (
	"bytes"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/tree"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func blockOf(t *testing.T, p *Producer, commitment core.Hash) []byte {
	file := rt.Must(p.catalog.OpenTree(t.Context(), commitment))
	defer file.Close()
	descriptor := rt.Must(tree.ReadDescriptor(file))
	block := make(tree.Buffer, descriptor.Shape.Length())
	rt.Check(t, tree.Decode(t.Context(), descriptor, file, tree.DecodeOptions{Block: block}))
	return block
}

var losses = map[string]func(*testing.T, *Producer, core.Hash){
	"deleted": func(t *testing.T, p *Producer, commitment core.Hash) {
		rt.Check(t, p.catalog.Store.DeleteTree(t.Context(), commitment))
	},
	"damaged": func(t *testing.T, p *Producer, commitment core.Hash) {
		draft := rt.Must(p.catalog.Store.NewDraft())
		rt.Must(draft.Write([]byte("not a tree")))
		rt.Check(t, draft.Commit(t.Context(), commitment))
	},
}

func TestALostBlockThatIsPublishedAgainIsRestoredWhateverItsFormat(t *testing.T) {
	for name, lose := range losses {
		t.Run(name, func(t *testing.T) {
			p, _, _ := start(t)
			rt.Must(p.Seal(t.Context(), []blob.Blob{{Namespace: rollup, Data: rt.Block(0, rt.BlockSize)}}))
			for _, p.format = range []int{1, 2} {
				rt.Must(p.Publish(t.Context(), bytes.NewReader(rt.Block(p.format, rt.BlockSize))))
			}
			for _, p.format = range []int{0, 2} {
				for _, header := range rt.Must(p.catalog.Headers(t.Context(), 0, 3)) {
					block := blockOf(t, p, header.Commitment)
					lose(t, p, header.Commitment)
					rt.Equal(t, rt.Must(p.Publish(t.Context(), bytes.NewReader(block))), header)
					rt.Equal(t, bytes.Equal(blockOf(t, p, header.Commitment), block), true)
				}
			}
			rt.Equal(t, p.catalog.Length(), 3)
		})
	}
}

func TestAnIntactBlockGetsASecondHeightInAnotherFormatOnlyIfItHoldsNoBlobs(t *testing.T) {
	p, _, _ := start(t)
	id := rt.Must(p.Seal(t.Context(), []blob.Blob{{Namespace: rollup, Data: rt.Block(0, rt.BlockSize)}}))[0]
	rt.Equal(t, rt.Must(p.Publish(t.Context(), bytes.NewReader(blockOf(t, p, id.Commitment)))).Commitment, id.Commitment)
	for _, p.format = range []int{1, 2} {
		rt.Equal(t, rt.Must(p.Publish(t.Context(), bytes.NewReader(rt.Block(1, rt.BlockSize)))).Height, uint64(p.format))
	}
}

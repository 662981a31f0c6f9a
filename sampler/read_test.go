package sampler_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/test/arbitrary"
	"github.com/pcmt/pcmt/test/vectors"
	"github.com/pcmt/pcmt/verifier"
)

func TestReadReturnsAnyRange(t *testing.T) {
	const length = 2<<20 + 17
	block := vectors.Block(length)
	shape, _ := plan.Shape(length, plan.Limits{})
	honest := attack.Encode(block, shape, attack.Faults{})
	client := overSockets(t, sampler.Config{}, newRelay(honest))
	read := func(options sampler.ReadOptions) ([]byte, error) {
		var got bytes.Buffer
		err := client.Read(t.Context(), &got, honest.Commitment(), options)
		return got.Bytes(), err
	}
	arbitrary.Check(t, func(t *rapid.T) {
		offset := rapid.Int64Range(0, length).Draw(t, "offset")
		count := rapid.Int64Range(0, min(40_000, length-offset)).Draw(t, "length")
		if got, err := read(sampler.ReadOptions{Offset: offset, Length: &count}); err != nil || !bytes.Equal(got, block[offset:offset+count]) {
			t.Fatalf("got %d bytes, %v", len(got), err)
		}
	})
	if got, err := read(sampler.ReadOptions{Offset: 5}); err != nil || !bytes.Equal(got, block[5:]) {
		t.Errorf("to the end: got %d bytes, %v", len(got), err)
	}
	for _, options := range []sampler.ReadOptions{{Offset: -1}, {Offset: length + 1}, {Offset: length, Length: new(int64(1))}, {Length: new(int64(-1))}} {
		if _, err := read(options); !errors.Is(err, sampler.ErrOutOfRange) {
			t.Errorf("%+v: got %v", options, err)
		}
	}
}

func TestReadDecodesAroundLoss(t *testing.T) {
	least := attack.LeastCells(blockShape, 0)
	damaged, withheld := honestTree(0), withheldTree(1)
	damaged.Withhold(least[1:])
	bad, _ := miscodedTree(2)
	bad.Withhold([]core.Cell{{}})
	relay := newRelay(damaged, withheld, bad)
	client := overSockets(t, sampler.Config{}, relay)

	var got bytes.Buffer
	if err := client.Read(t.Context(), &got, damaged.Commitment(), sampler.ReadOptions{Offset: 7}); err != nil || !bytes.Equal(got.Bytes(), numberedBlock(0)[7:]) {
		t.Errorf("got %d bytes, %v", got.Len(), err)
	}
	for tree, want := range map[*attack.Tree]error{withheld: sampler.ErrUnavailable, bad: sampler.ErrFraud} {
		if err := client.Read(t.Context(), io.Discard, tree.Commitment(), sampler.ReadOptions{}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	frugal := overSockets(t, sampler.Config{Budget: 1000}, relay)
	if err := frugal.Read(t.Context(), io.Discard, damaged.Commitment(), sampler.ReadOptions{}); !errors.Is(err, sampler.ErrUnavailable) || !strings.Contains(err.Error(), "needs a budget") {
		t.Errorf("got %v", err)
	}
}

func TestCollectFetchesOnlyTheDataOfAWholeTree(t *testing.T) {
	honest := honestTree(0)
	relay := newRelay(honest)
	client := overSockets(t, sampler.Config{}, relay)
	descriptor, err := client.Descriptor(t.Context(), honest.Commitment())
	if err != nil {
		t.Fatal(err)
	}
	file, repaired := make(tree.Buffer, len(honest.File)), make(tree.Buffer, len(honest.File))
	pool, _ := verifier.NewPool(descriptor, file)
	err = errors.Join(client.Collect(t.Context(), descriptor, pool), tree.Decode(t.Context(), descriptor, file, tree.DecodeOptions{Tree: repaired}))
	if err != nil || !bytes.Equal(repaired, honest.File) {
		t.Fatalf("the tree was not rebuilt: %v", err)
	}
	if got, want := len(relay.takeCells()), blockShape.Layer(0).DataCells()+blockShape.Layer(1).DataCells(); got != want {
		t.Errorf("asked for %d cells, want %d", got, want)
	}
}

func TestOnePoisonedCellDoesNotStopADownload(t *testing.T) {
	for _, poison := range []wire.Message{wire.Refusal{Code: wire.Failed}, wire.NotFound{}, wire.Opening{}, nil} {
		synctest.Test(t, func(t *testing.T) {
			bad, _ := miscodedTree(0)
			relay := newRelay(bad)
			relay.setScript(on(func(request wire.GetOpening, honest wire.Message) wire.Message {
				if slices.Contains(request.Cells, core.Cell{}) {
					return poison
				}
				return honest
			}))
			if err := overPipes(t, sampler.Config{}, relay).Read(t.Context(), io.Discard, bad.Commitment(), sampler.ReadOptions{}); !errors.Is(err, sampler.ErrFraud) {
				t.Errorf("%T: got %v", poison, err)
			}
		})
	}
}

func TestARelayThatSitsOnCellsSlowsADownloadOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest := honestTree(0)
		sitter := newRelay(honest)
		sitter.setScript(on(func(wire.GetOpening, wire.Message) wire.Message { return nil }))
		pool, _ := verifier.NewPool(honest.Descriptor, make(tree.Buffer, len(honest.File)))
		client, began := overPipes(t, sampler.Config{}, sitter, newRelay(honest)), time.Now()
		synctest.Wait() // until the sitter has connected, and so gets a share
		if err := client.Collect(t.Context(), honest.Descriptor, pool); err != nil || time.Since(began) != time.Second {
			t.Errorf("took %v, %v", time.Since(began), err)
		}
	})
}

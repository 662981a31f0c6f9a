package producer

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// A fault spoils a step each time that strikes reports true.
type fault func(s *steps, strikes func() bool)

func inPacking(spoil func(block []byte)) fault {
	return func(s *steps, strikes func() bool) {
		s.pack = func(salt [8]byte, blobs []blob.Blob) ([]byte, []int, error) {
			block, indexes, err := blob.Pack(salt, blobs)
			if strikes() {
				spoil(block)
			}
			return block, indexes, err
		}
	}
}

func inEncoding(wrong func(block []byte, shape *core.Shape) *attack.Tree) fault {
	return func(s *steps, strikes func() bool) {
		s.encode = func(ctx context.Context, file io.WriterAt, block io.ReaderAt, shape *core.Shape, options tree.EncodeOptions) (core.Descriptor, error) {
			if !strikes() {
				return tree.Encode(ctx, file, block, shape, options)
			}
			made := wrong(rt.Must(io.ReadAll(io.NewSectionReader(block, 0, shape.Length()))), shape)
			_, err := file.WriteAt(made.File, 0)
			return made.Descriptor, err
		}
	}
}

// inFile flips a bit of a correct tree, at an offset from its start or, if negative, its end.
func inFile(offset int) fault {
	return inEncoding(func(block []byte, shape *core.Shape) *attack.Tree {
		made := attack.Encode(block, shape, attack.Faults{})
		made.File[(offset+len(made.File))%len(made.File)] ^= 1
		return made
	})
}

var faults = map[string]struct {
	stage  stage
	inject fault
}{
	"a bit of a blob, as it is packed": {stageBlock, inPacking(func(block []byte) { block[len(block)-1] ^= 1 })},
	"a bit of an entry":                {stageBlock, inPacking(func(block []byte) { block[blob.HeadSize] ^= 1 })},
	"a bit of the block, as it is encoded": {stageTree, inEncoding(func(block []byte, shape *core.Shape) *attack.Tree {
		block[1000] ^= 1
		return attack.Encode(block, shape, attack.Faults{})
	})},
	"parity, before it is hashed": {stageTree, inEncoding(attack.Miscode)},
	"the descriptor in the file":  {stageTree, inFile(20)},
	"the middle of the file":      {stageTree, inFile(rt.BlockSize)},
	"the end of the file":         {stageTree, inFile(-1)},
	"the commitment": {stageTree, inEncoding(func(block []byte, shape *core.Shape) *attack.Tree {
		made := attack.Encode(block, shape, attack.Faults{})
		made.Descriptor = rt.Honest(2).Descriptor
		return made
	})},
	"the signature": {stageHeader, func(s *steps, strikes func() bool) {
		s.sign = func(key ed25519.PrivateKey, message []byte) []byte {
			signature := ed25519.Sign(key, message)
			if strikes() {
				signature[0] ^= 1
			}
			return signature
		}
	}},
}

func metricsOf(p *Producer) string {
	page := httptest.NewRecorder()
	p.catalog.Metrics.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/", nil))
	return page.Body.String()
}

func TestAFaultAtAnyStageIsReportedAndTriedOnceMoreButNeverSigned(t *testing.T) {
	data := rt.Block(1, rt.BlockSize)
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			b, _, _ := startBatcher(t, BatchConfig{BlockTime: time.Millisecond})
			p, log, left := b.producer, &rt.Log{}, 2
			series := `pcmt_self_check_failures_total{stage="` + string(fault.stage) + `"} `
			p.catalog.Log = slog.New(slog.NewTextHandler(log, nil))
			fault.inject(&p.steps, func() bool { left--; return left >= 0 })

			_, err := submit(t, b, data)
			refused(t, err, wire.Failed, "signed nothing")
			rt.Equal(t, p.catalog.Length(), 0)
			rt.Contains(t, metricsOf(p), series+"2\n")
			rt.Equal(t, strings.Count(log.String(), "stage="+string(fault.stage)), 2)

			left = 1
			id := rt.Must(submit(t, b, data))
			rt.Equal(t, id.Height, 0)
			rt.Contains(t, metricsOf(p), series+"3\n")
			rt.Equal(t, bytes.Equal(stored(t, b, id), data), true)
			rt.Check(t, p.chain.Header(rt.Must(p.catalog.Head(t.Context()))))
		})
	}
}

func TestWhatHasChangedSinceItsUploadIsNotSigned(t *testing.T) {
	b, s, _ := startBatcher(t, BatchConfig{BlockTime: time.Millisecond})
	p := b.producer
	waiting := receive(blob.Blob{Namespace: rollup, Data: []byte("data")})
	waiting.Data[0] ^= 1
	_, err := p.seal(t.Context(), []receivedBlob{waiting})
	refused(t, err, wire.Failed, "not what was submitted")

	var once sync.Once
	p.steps.encode = func(ctx context.Context, file io.WriterAt, block io.ReaderAt, shape *core.Shape, options tree.EncodeOptions) (core.Descriptor, error) {
		once.Do(func() { rt.Must(block.(io.WriterAt).WriteAt([]byte("rot"), 7)) })
		return tree.Encode(ctx, file, block, shape, options)
	}
	_, err = p.Publish(t.Context(), block(1))
	refused(t, err, wire.Failed, "not what was uploaded")
	rt.Equal(t, p.catalog.Length() == 0 && s.Stats().Trees == 0, true)
}

func TestNoFlippedBitOfATreeFilePassesTheCheck(t *testing.T) {
	for _, format := range []int{1, 2} {
		data := rt.Block(1, 20_000)
		block := shapedBlock{tree.Buffer(data), rt.Must(plan.Shape(int64(len(data)), plan.Limits{Format: format}))}
		made := attack.Encode(data, block.shape, attack.Faults{})
		rt.Check(t, checkTree(t.Context(), made.File, made.Commitment(), block))
		rapid.Check(t, func(r *rapid.T) {
			file := slices.Clone(made.File)
			file[rapid.IntRange(0, len(file)-1).Draw(r, "byte")] ^= 1 << rapid.IntRange(0, 7).Draw(r, "bit")
			if checkTree(t.Context(), file, made.Commitment(), block) == nil {
				r.Fatal("it passed")
			}
		})
	}
}

// BenchmarkSeal gives the cost of a block of 32 MiB of blobs, and the part of that which is its check.
func BenchmarkSeal(b *testing.B) {
	var blobs []blob.Blob
	var received []receivedBlob
	for i := range 256 {
		blobs = append(blobs, blob.Blob{Namespace: blob.Namespace{'a' + byte(i%16)}, Data: rt.Block(i, 128<<10)})
		received = append(received, receive(blobs[i]))
	}
	p, s, _ := start(b)
	b.Run("whole", func(b *testing.B) {
		for b.Loop() {
			id := rt.Must(p.Seal(b.Context(), blobs))[0]
			b.StopTimer()
			rt.Check(b, s.DeleteTree(b.Context(), id.Commitment))
			b.StartTimer()
		}
	})
	b.Run("check", func(b *testing.B) {
		data, _, err := blob.Pack([8]byte{}, blobs)
		rt.Check(b, err)
		block := shapedBlock{tree.Buffer(data), rt.Must(plan.Shape(int64(len(data)), plan.Limits{Format: BlobFormat}))}
		draft := rt.Must(s.NewDraft())
		defer draft.Discard()
		commitment := rt.Must(tree.Encode(b.Context(), draft, block.data, block.shape, tree.EncodeOptions{})).Commitment()
		for b.Loop() {
			rt.Check(b, checkTree(b.Context(), draft, commitment, block))
			rt.Check(b, checkBlobs(data, received))
		}
	})
}

package producer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

var rollup = rt.Must(blob.ParseNamespace("rollup"))

// startBatcher by default has room for much, and a block time that never comes.
func startBatcher(t *testing.T, c BatchConfig) (b *Batcher, s *lossyStore, stop func()) {
	p, s, _ := start(t)
	b = NewBatcher(p, BatchConfig{
		BlockTime: cmp.Or(c.BlockTime, time.Hour), BlockBytes: cmp.Or(c.BlockBytes, 1<<30), NamespaceBytes: cmp.Or(c.NamespaceBytes, 1<<30),
		WaitingBytes: cmp.Or(c.WaitingBytes, 1<<30), WaitingBlobs: cmp.Or(c.WaitingBlobs, 1<<20),
	})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { b.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return b, s, stop
}

func submitOne(ctx context.Context, b *Batcher, ns blob.Namespace, body io.Reader, length int64) (blob.ID, error) {
	ids, err := b.Submit(ctx, Request{Namespace: ns, Parts: func(add func(io.Reader, int64) error) error { return add(body, length) }})
	if err != nil {
		return blob.ID{}, err
	}
	return ids[0], nil
}

func submit(t *testing.T, b *Batcher, data []byte) (blob.ID, error) {
	return submitOne(t.Context(), b, rollup, bytes.NewReader(data), int64(len(data)))
}

// abandon leaves a blob waiting, as a sender who hangs up does.
func abandon(t *testing.T, b *Batcher, size int) {
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := submitOne(gone, b, rollup, bytes.NewReader(make([]byte, size)), int64(size)); err != nil && !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func stored(t *testing.T, b *Batcher, id blob.ID) []byte {
	catalog := b.producer.catalog
	rt.Equal(t, rt.Must(catalog.Headers(t.Context(), id.Height, 1))[0].Commitment, id.Commitment)
	block := blockOf(t, b.producer, id.Commitment)
	span := rt.Must(blob.Lookup(tree.Buffer(block), int64(len(block)), id.Namespace, id.Index))[id.Index]
	return block[span.Offset:][:span.Length]
}

func refused(t *testing.T, err error, code wire.Code, words string) {
	t.Helper()
	if refusal, ok := errors.AsType[*limits.Refusal](err); !ok || refusal.Code != code || !strings.Contains(refusal.Reason, words) {
		t.Fatalf("got %v, want a refusal with code %v and %q", err, code, words)
	}
}

func waiting(b *Batcher) [2]int64 {
	blobs, bytes := b.Waiting()
	return [2]int64{int64(blobs), bytes}
}

func TestEachSubmitterGetsTheIDOfItsOwnBlob(t *testing.T) {
	b, _, _ := startBatcher(t, BatchConfig{BlockTime: 5 * time.Millisecond, BlockBytes: 3000})
	ids := make([]blob.ID, 60)
	var submitters sync.WaitGroup
	for i := range ids {
		ns, length := blob.Namespace{'a' + byte(i%3)}, []int64{int64(7 * i), -1}[i%2]
		submitters.Go(func() { ids[i] = rt.Must(submitOne(t.Context(), b, ns, bytes.NewReader(rt.Block(i, 7*i)), length)) })
	}
	submitters.Wait()
	for i, id := range ids {
		rt.Equal(t, bytes.Equal(stored(t, b, id), rt.Block(i, 7*i)), true)
	}
	rt.Equal(t, waiting(b), [2]int64{})
}

func TestNoBlobsMakeNoBlockAndTheSameBlobMakesAnother(t *testing.T) {
	b, _, _ := startBatcher(t, BatchConfig{BlockTime: time.Millisecond})
	for height := range uint64(3) {
		time.Sleep(10 * time.Millisecond)
		rt.Equal(t, rt.Must(submit(t, b, []byte("again"))).Height, height)
	}
}

func TestABlockIsSealedWhenItReachesItsSize(t *testing.T) {
	const limit = blob.HeadSize + 2*blob.EntrySize + 1000
	b, _, _ := startBatcher(t, BatchConfig{BlockBytes: limit})
	abandon(t, b, 400)
	fills := rt.Must(submit(t, b, make([]byte, 600)))
	rt.Equal(t, [2]int{int(fills.Height), fills.Index}, [2]int{0, 1})

	abandon(t, b, 400)
	abandon(t, b, 601) // one byte too many for that block
	largest := rt.Must(submit(t, b, make([]byte, 1000+blob.EntrySize)))
	rt.Equal(t, [2]int{int(largest.Height), largest.Index}, [2]int{3, 0})
	_, err := submit(t, b, make([]byte, 1001+blob.EntrySize))
	refused(t, err, wire.TooLarge, "(--max-block)")
}

func TestABlockIsSealedAt65536Blobs(t *testing.T) {
	b, _, _ := startBatcher(t, BatchConfig{})
	for range 65535 {
		abandon(t, b, 0)
	}
	last := rt.Must(submit(t, b, []byte("last")))
	rt.Equal(t, [2]int{int(last.Height), last.Index}, [2]int{0, 65535})
	rt.Equal(t, string(stored(t, b, last)), "last")
	b.Hurry()
	next := rt.Must(submit(t, b, nil))
	rt.Equal(t, [2]int{int(next.Height), next.Index}, [2]int{1, 0})
}

func TestWhatWaitsIsBoundedUploadsIncluded(t *testing.T) {
	b, _, _ := startBatcher(t, BatchConfig{WaitingBytes: 1000, WaitingBlobs: 3})
	abandon(t, b, 300)
	body, upload := io.Pipe()
	var uploading sync.WaitGroup
	uploading.Go(func() { _, _ = submitOne(t.Context(), b, rollup, body, 600) })
	rt.Must(upload.Write([]byte("the start")))

	unread := iotest.ErrReader(errors.New("a refusal must not wait for the body"))
	_, err := submitOne(t.Context(), b, rollup, unread, 101)
	refused(t, err, wire.Busy, "(--max-waiting)")
	_, err = submitOne(t.Context(), b, rollup, unread, 1001)
	refused(t, err, wire.TooLarge, "(--max-waiting)")
	_, err = submitOne(t.Context(), b, rollup, iotest.OneByteReader(bytes.NewReader(make([]byte, 101))), -1)
	refused(t, err, wire.Busy, "(--max-waiting)")
	abandon(t, b, 100)
	_, err = submitOne(t.Context(), b, rollup, unread, 0)
	refused(t, err, wire.Busy, "(--max-waiting-blobs)")

	rt.Check(t, upload.Close())
	uploading.Wait()
	rt.Equal(t, waiting(b), [2]int64{2, 400})
	b.Hurry()
	rt.Eventually(t, "room", func() bool { return waiting(b) == [2]int64{} })
}

func TestABlockThatIsNotStoredGivesNoID(t *testing.T) {
	b, s, _ := startBatcher(t, BatchConfig{BlockTime: time.Millisecond, WaitingBlobs: 1})
	s.lose = true
	id, err := submit(t, b, []byte("first"))
	rt.Equal(t, err != nil && id == blob.ID{}, true)
	rt.Equal(t, rt.Must(submit(t, b, []byte("second"))).Height, 0)
}

func TestStoppingRefusesThoseWhoWait(t *testing.T) {
	b, _, stop := startBatcher(t, BatchConfig{})
	outcome := make(chan error)
	go func() { _, err := submit(t, b, []byte("waits")); outcome <- err }()
	rt.Eventually(t, "the blob", func() bool { return waiting(b)[0] == 1 })
	stop()
	refused(t, <-outcome, wire.Busy, "shutting down")
	_, err := submit(t, b, []byte("late"))
	refused(t, err, wire.Busy, "shutting down")
	rt.Equal(t, waiting(b), [2]int64{})
}

// Nothing is sealed until Run, so the blocks show only where each request was put.
func TestEachRequestLandsWholeAndInOrderAndABacklogDelaysNoOtherNamespace(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		config := BatchConfig{BlockBytes: 3000, NamespaceBytes: 1000, WaitingBytes: 1 << 20, WaitingBlobs: 1000}
		b := NewBatcher(nil, config)
		gone, cancel := context.WithCancel(t.Context())
		cancel()
		sent := map[blob.Namespace][]int{}
		for range rapid.IntRange(1, 30).Draw(r, "requests") {
			ns := blob.Namespace{rapid.ByteRange('a', 'e').Draw(r, "namespace")}
			sizes := rapid.SliceOfN(rapid.IntRange(0, 260), 1, 3).Draw(r, "sizes")
			isNew := sent[ns] == nil
			sent[ns] = append(sent[ns], sizes...)
			_, err := b.Submit(gone, Request{Namespace: ns, Parts: zeros(sizes)})
			rt.Equal(t, err, context.Canceled)
			if first := b.batches[0]; isNew && first.total.inBlock() < 1900 {
				rt.Equal(t, first.namespaces[ns].blobs, len(sizes))
			}
		}

		placed := map[blob.Namespace][]int{}
		for _, batch := range b.batches {
			blockBytes, namespaceBytes := int64(blob.HeadSize), map[blob.Namespace]int64{}
			for _, each := range batch.blobs() {
				placed[each.Namespace] = append(placed[each.Namespace], len(each.Data))
				blockBytes += blob.EntrySize + int64(len(each.Data))
				namespaceBytes[each.Namespace] += blob.EntrySize + int64(len(each.Data))
				rt.Equal(t, blockBytes <= config.BlockBytes && namespaceBytes[each.Namespace] <= config.NamespaceBytes, true)
			}
		}
		rt.Equal(t, maps.EqualFunc(placed, sent, slices.Equal), true)
	})
}

func zeros(sizes []int) func(add func(io.Reader, int64) error) error {
	return func(add func(io.Reader, int64) error) error {
		for _, size := range sizes {
			if err := add(bytes.NewReader(make([]byte, size)), -1); err != nil {
				return err
			}
		}
		return nil
	}
}

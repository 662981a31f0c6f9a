package sampler_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/test/vectors"
	"github.com/pcmt/pcmt/verifier"
)

var (
	mine, _ = blob.ParseNamespace("m5")
	pinned  = sampler.Config{Chain: verifier.Chain{Producer: producer, ID: core.DefaultChainID}, Confidence: certain}
)

// blobTree holds those blobs under mine, among 200-byte ones of other namespaces.
func blobTree(others int, data ...[]byte) *attack.Tree {
	var blobs []blob.Blob
	for i := range others {
		ns, _ := blob.ParseNamespace(fmt.Sprint("m", i, "x"))
		blobs = append(blobs, blob.Blob{Namespace: ns, Data: make([]byte, 200)})
	}
	for _, d := range data {
		blobs = append(blobs, blob.Blob{Namespace: mine, Data: d})
	}
	block, _, _ := blob.Pack([8]byte{}, blobs)
	shape, _ := plan.Shape(int64(len(block)), plan.Limits{Format: 2})
	return attack.Encode(block, shape, attack.Faults{})
}

func idOf(h core.Header, index int) blob.ID {
	return blob.ID{Height: h.Height, Commitment: h.Commitment, Namespace: mine, Index: index}
}

func (c *testClient) expectBlob(id blob.ID, status sampler.Status, want []byte) sampler.Verdict {
	c.t.Helper()
	var got bytes.Buffer
	v, err := c.Blob(c.t.Context(), &got, id, sampler.BlobOptions{})
	if err != nil || v.Status != status || !bytes.Equal(got.Bytes(), want) {
		c.t.Fatalf("got %s (%s), %d bytes, %v; want %s", v.Status, v.Reason, got.Len(), err, status)
	}
	return v
}

func TestASmallBlobCostsNoRoundTripBeyondSampling(t *testing.T) {
	data := vectors.Block(200)
	crowded := blobTree(10_000, data)
	synctest.Test(t, func(t *testing.T) {
		const roundTrip = 100 * time.Millisecond
		relay := newRelay()
		h := relay.publish(crowded)
		relay.publishSome(50)
		relay.latency = roundTrip
		client, began := overPipes(t, sampler.Config{Chain: pinned.Chain}, relay), time.Now()
		v := client.expectBlob(idOf(h, 0), sampler.StatusAvailable, data)
		took := time.Since(began)
		if extra := v.Bytes - client.expect(crowded, sampler.StatusAvailable).Bytes; extra > 12_000 || took != 2*roundTrip || *v.Header != h {
			t.Errorf("it cost %d bytes more than sampling, and took %v", extra, took)
		}
	})
}

func TestNoLookupByARelayChangesTheBlobs(t *testing.T) {
	want := [][]byte{[]byte("first"), {}, vectors.Block(1<<20 + 5)}
	for i := range 3000 {
		want = append(want, []byte{byte(i)})
	}
	block := blobTree(300, want...)
	other, _ := blob.ParseNamespace("a")
	for name, lookup := range map[string]func(wire.GetBlobs, wire.Message) wire.Message{
		"honest": func(_ wire.GetBlobs, m wire.Message) wire.Message { return m },
		"empty":  func(wire.GetBlobs, wire.Message) wire.Message { return wire.Cells{} },
		"none":   func(wire.GetBlobs, wire.Message) wire.Message { return wire.NotFound{} },
		"silent": func(wire.GetBlobs, wire.Message) wire.Message { return nil },
		"of another namespace": func(wire.GetBlobs, wire.Message) wire.Message {
			return lookUp(block, wire.GetBlobs{Namespace: other})
		},
		"forged": func(_ wire.GetBlobs, m wire.Message) wire.Message {
			return wire.Cells{Cells: m.(wire.Cells).Cells, Opening: make([]byte, len(m.(wire.Cells).Opening))}
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			relay := newRelay()
			h := relay.publish(block)
			relay.setScript(on(lookup))
			client := overPipes(t, pinned, relay)
			got, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{})
			if requests := len(take[wire.GetOpening](relay)); err != nil || len(got.Blobs) != len(want) || requests > 40 {
				t.Fatalf("%s: got %d blobs in %d requests (%s), %v", name, len(got.Blobs), requests, got.Verdict.Reason, err)
			}
			for i, b := range got.Blobs {
				if b.ID != idOf(h, i) || !bytes.Equal(b.Data, want[i]) {
					t.Fatalf("%s: blob %d is wrong", name, i)
				}
			}
			var proof bytes.Buffer
			_, err = client.Blob(t.Context(), io.Discard, idOf(h, 2), sampler.BlobOptions{Proof: &proof})
			if id, data, invalid := pinned.Chain.Blob(proof.Bytes()); id != idOf(h, 2) || !bytes.Equal(data, want[2]) {
				t.Errorf("%s: the proof is of %v: %v, %v", name, id, err, invalid)
			}
			if absent, err := client.Blobs(t.Context(), other, 0, sampler.VerifyOptions{}); err != nil || absent.Verdict.Status != sampler.StatusAvailable || absent.Blobs != nil {
				t.Errorf("%s: got %+v, %v", name, absent.Blobs, err)
			}
		})
	}
}

func TestLargeCellsDoNotMultiplyTheWorkOfALookup(t *testing.T) {
	block, _, _ := blob.Pack([8]byte{}, slices.Repeat([]blob.Blob{{Namespace: mine}}, 1000))
	shape, _ := core.ParseShape(int64(len(block)), "1048576:0:0")
	large := attack.Encode(block, shape, attack.Faults{})
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publish(large)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got, err := overPipes(t, pinned, relay).Blobs(t.Context(), mine, 0, sampler.VerifyOptions{})
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || len(got.Blobs) != 1000 || allocated > 64<<20 {
			t.Errorf("got %d blobs, %v, and allocated %d MiB", len(got.Blobs), err, allocated>>20)
		}
	})
}

func TestAMissingCellIsNeverAnEmptyResult(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publish(blobTree(300, []byte("mine")))
		relay.setScript(on(func(wire.GetBlobs, wire.Message) wire.Message {
			relay.setScript(func(_, _ wire.Message) wire.Message { return wire.NotFound{} })
			return wire.Cells{}
		}))
		if got, err := overPipes(t, pinned, relay).Blobs(t.Context(), mine, 0, sampler.VerifyOptions{}); err != nil || got.Verdict.Status != sampler.StatusUnavailable {
			t.Errorf("got %s, %v", got.Verdict.Status, err)
		}
	})
}

func TestABlobComesOnlyFromAnAvailableBlockOfThePinnedChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := []byte("mine")
		withheld, stranger := blobTree(301, data), blobTree(302, data)
		withheld.Withhold(attack.LeastCells(withheld.Shape, 0))
		bad, proof := miscodedTree(0)
		relay := newRelay(stranger)
		headers := []core.Header{relay.publish(blobTree(300, data)), relay.publish(withheld), relay.publish(bad), relay.publish(blobTree(303, data))}
		relay.publishSome(40)
		relay.convict(proof)
		client := overPipes(t, pinned, relay)
		if v := client.expectBlob(idOf(headers[3], 0), sampler.StatusUnavailable, nil); v.Ancestor == nil {
			t.Error("no ancestor is named")
		}
		client.expectBlob(idOf(headers[2], 0), sampler.StatusFraud, nil)
		client.expectBlob(idOf(headers[1], 0), sampler.StatusUnavailable, nil)
		client.expectBlob(idOf(headers[0], 0), sampler.StatusAvailable, data)
		for _, test := range []struct {
			id     blob.ID
			status sampler.Status
			err    error
		}{
			{idOf(headers[0], 1), sampler.StatusAvailable, sampler.ErrNotFound},
			{idOf(core.Header{Height: 99, Commitment: headers[0].Commitment}, 0), "", sampler.ErrNotFound},
			{idOf(core.Header{Commitment: stranger.Commitment()}, 0), "", sampler.ErrWrongBlock},
		} {
			if v, err := client.Blob(t.Context(), io.Discard, test.id, sampler.BlobOptions{}); v.Status != test.status || !errors.Is(err, test.err) {
				t.Errorf("%v: got %q, %v", test.id, v.Status, err)
			}
		}
		wrongKey := overPipes(t, sampler.Config{Chain: verifier.Chain{Producer: [32]byte{1}}}, relay)
		if _, err := wrongKey.Blob(t.Context(), io.Discard, idOf(headers[0], 0), sampler.BlobOptions{}); !errors.Is(err, verifier.ErrOtherChain) {
			t.Errorf("got %v", err)
		}
	})
}

func TestARivalHeaderCannotSwapAnOldBlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rival := blobTree(300, []byte("forged"))
		good, liar := newRelay(), newRelay(rival)
		good.publish(blobTree(300, []byte("real")))
		good.publishSome(40)
		good.latency = time.Second
		liar.setScript(on(func(wire.GetHeaders, wire.Message) wire.Message {
			return wire.Headers{Headers: []core.Header{*signed(core.Header{Commitment: rival.Commitment()})}}
		}))
		client := overPipes(t, pinned, liar, good)
		got, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{})
		if err != nil || got.Verdict.Status != sampler.StatusUnavailable || len(seen[sampler.Equivocation](client)) != 1 {
			t.Errorf("got %s (%s), %v", got.Verdict.Status, got.Verdict.Reason, err)
		}
		if _, err := client.Header(t.Context(), 0); !errors.Is(err, sampler.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	})
}

func TestHeadAndHeader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		client := overPipes(t, pinned, relay)
		if _, err := client.Head(t.Context()); !errors.Is(err, sampler.ErrNotFound) {
			t.Errorf("an empty chain gives %v", err)
		}
		relay.publishSome(30)
		for _, c := range []*testClient{client, overPipes(t, pinned, relay)} {
			head, err := c.Head(t.Context())
			old, oldErr := c.Header(t.Context(), 3)
			if head != relay.headers[29] || old != relay.headers[3] {
				t.Errorf("got %d and %d: %v, %v", head.Height, old.Height, err, oldErr)
			}
		}
		relay.setDown(true)
		synctest.Wait()
		if _, err := client.Header(t.Context(), 30); !errors.Is(err, sampler.ErrUnreachable) {
			t.Errorf("got %v", err)
		}
	})
}

func TestWatchGivesEveryBlockInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		withheld := blobTree(300, []byte("hidden"))
		withheld.Withhold(attack.LeastCells(withheld.Shape, 0))
		relay := newRelay()
		relay.publish(blobTree(0, []byte("before")))
		relay.publish(blobTree(0, []byte("a"), []byte("b")))
		time.AfterFunc(time.Minute, func() { relay.setDown(true); relay.publish(withheld); relay.publish(blobTree(1)) })
		time.AfterFunc(time.Hour, func() { relay.setDown(false) })
		time.AfterFunc(2*time.Hour, func() { relay.publish(blobTree(0, []byte("c"))) })
		ctx, stop := context.WithTimeout(t.Context(), 3*time.Hour)
		defer stop()
		var got []string
		for block, err := range overPipes(t, pinned, relay).Watch(ctx, mine, 1, sampler.VerifyOptions{}) {
			line := fmt.Sprint(block.Height, " ", block.Verdict.Status)
			for _, b := range block.Blobs {
				line += " " + string(b.Data)
			}
			if err != nil {
				line = err.Error()
			}
			got = append(got, line)
		}
		if got, want := strings.Join(got, "; "), "1 available a b; 2 unavailable; 3 available; 4 available c; context deadline exceeded"; got != want {
			t.Errorf("got %s", got)
		}
	})
}

func ExampleClient_Blob() {
	producer, _ := core.ParseHash("3b6a27bcceb6a42d62a3a8d02a6f0d73653215771de243a63ac048a18b59da29")
	client, err := sampler.New(sampler.Config{
		Relays:    []string{"http://127.0.0.1:7420"},
		Transport: native.Transport{},
		Chain:     verifier.Chain{Producer: producer},
	})
	if err != nil {
		panic(err)
	}
	defer client.Close()

	id, _ := blob.ParseID("7/993e64850f2e86467e4950e0a298944a7ed6bfb0f35d38980d50e87dc257d2f4/wallet/0")
	var data bytes.Buffer
	verdict, err := client.Blob(context.Background(), &data, id, sampler.BlobOptions{})
	if err == nil && verdict.Status == sampler.StatusAvailable {
		fmt.Println(data.String())
	}
}

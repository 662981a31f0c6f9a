package gateway

import (
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// An opClient is the OP Stack's batcher and node, written from the table of its
// protocol. It shares no code with the gateway, and verifies nothing.
type opClient string

func (c opClient) put(batch string) rt.Response {
	return rt.Do(http.MethodPost, string(c)+"/put", strings.NewReader(batch), "Content-Type", "application/octet-stream")
}

func (c opClient) get(commitment string) rt.Response {
	return rt.Get(fmt.Sprintf("%s/get/0x%x?l1_inclusion_block_number=12", c, commitment))
}

func commitmentTo(height uint64, block core.Hash, index int) string {
	return string(rt.Must(hex.DecodeString(fmt.Sprintf("017001%016x%s%04x", height, block, index))))
}

func TestBatchesComeBackFromAnotherGatewayAndRelay(t *testing.T) {
	t.Parallel()
	producer, _ := startProducer(t, key)
	watcher, _ := startWatcher(t, producer)
	batcher, node := opClient(setup{relay: watcher, producer: producer}.start(t)), opClient(setup{relay: producer}.start(t))

	first := batcher.put("first")
	answers(t, first, http.StatusOK)
	signed := rt.As[wire.Headers](t, rt.Dial(t, producer).Ask(wire.GetHeaders{Count: 1})).Headers[0]
	rt.Equal(t, first.Body, commitmentTo(0, signed.Commitment, 0))

	var batches sync.WaitGroup
	for i, size := range []int{0, 1, 200, 200, 130_000, 1 << 20} {
		batches.Go(func() {
			batch := string(rt.Block(i, size))
			put := batcher.put(batch)
			if got := node.get(put.Body); put.Status != http.StatusOK || got.Status != http.StatusOK || got.Body != batch {
				t.Errorf("%d bytes: put gave %d %q, and get %d %.100q", size, put.Status, put.Body, got.Status, got.Body)
			}
		})
	}
	batches.Wait()
	answers(t, node.put("batch"), http.StatusForbidden, "--submit-to")
}

func TestOnlyProvedAbsenceIsNotFound(t *testing.T) {
	t.Parallel()
	good, empty, hidden := honest("a", "b"), honest(), withheld("c")
	producer, stopProducer := startProducer(t, key, good, empty, hidden)
	url := setup{relay: producer, timeout: 2 * time.Second}.start(t)
	node, second := opClient(url), commitmentTo(0, good.Commitment(), 1)
	rt.Equal(t, node.get(second).Body, "b")
	rt.Equal(t, rt.Get(fmt.Sprintf("%s/get/0x%X", url, second)).Body, "b")
	for commitment, status := range map[string]int{
		commitmentTo(0, good.Commitment(), 2):              http.StatusNotFound,
		commitmentTo(0, good.Commitment(), 65535):          http.StatusNotFound,
		commitmentTo(1, empty.Commitment(), 0):             http.StatusNotFound,
		commitmentTo(1, good.Commitment(), 2):              http.StatusServiceUnavailable, // not signed at that height
		commitmentTo(0, core.Hash{1}, 0):                   http.StatusServiceUnavailable,
		commitmentTo(3, good.Commitment(), 2):              http.StatusServiceUnavailable, // no such height yet
		commitmentTo(math.MaxUint64, good.Commitment(), 0): http.StatusServiceUnavailable,
		commitmentTo(2, hidden.Commitment(), 0):            http.StatusServiceUnavailable,
		commitmentTo(2, hidden.Commitment(), 1):            http.StatusServiceUnavailable,
		"":                                                 http.StatusBadRequest, second[:44]: http.StatusBadRequest, second + "\x00": http.StatusBadRequest,
		"\x00" + second[1:]: http.StatusBadRequest, "\x01\x71" + second[2:]: http.StatusBadRequest, "\x01\x70\x02" + second[3:]: http.StatusBadRequest,
	} {
		if got := node.get(commitment); got.Status != status {
			t.Errorf("%x: got %d, want %d: %s", commitment, got.Status, status, got.Body)
		}
	}
	digits := hex.EncodeToString([]byte(second))
	for _, path := range []string{"/get", "/get/", "/get/" + digits, "/get/0x" + digits[1:], "/get/0xzz", "/get/0x" + digits + "/more", "/da/get/0x" + digits} {
		answers(t, rt.Get(url+path), http.StatusBadRequest)
	}
	answers(t, rt.Do(http.MethodPost, url+"/put/0x00"+digits[:64], strings.NewReader("batch")), http.StatusBadRequest, "--altda.da-service")

	pruned := opClient(setup{relay: rt.Gate(t, producer, rt.HeadersOnly), timeout: time.Second}.start(t))
	answers(t, pruned.get(commitmentTo(0, good.Commitment(), 2)), http.StatusServiceUnavailable)
	stopProducer()
	answers(t, node.get(commitmentTo(0, good.Commitment(), 2)), http.StatusServiceUnavailable, "unreachable")
}

func TestAConvictionStopsABlockAndItsDescendantsBeingServed(t *testing.T) {
	t.Parallel()
	before, bad, after := honest("before"), miscoded("bad"), honest("after")
	producer, _ := startProducer(t, key, before, bad, after)
	url := setup{relay: producer, producer: producer}.start(t)
	node := opClient(url)
	answers(t, node.get(commitmentTo(1, bad.Commitment(), 0)), http.StatusOK, "bad")
	answers(t, node.get(commitmentTo(2, after.Commitment(), 0)), http.StatusOK, "after")
	rt.AwaitMetric(t, url, "pcmt_gateway_confirmed_length", 3)

	rt.As[wire.Done](t, rt.Dial(t, producer).Ask(wire.PutProof{Proof: rt.ProofAgainst(t, bad)}))
	rt.AwaitMetric(t, url, "pcmt_gateway_convictions_total", 1)
	for index := range 2 {
		answers(t, node.get(commitmentTo(1, bad.Commitment(), index)), http.StatusServiceUnavailable, "fraud")
		answers(t, node.get(commitmentTo(2, after.Commitment(), index)), http.StatusServiceUnavailable, "unavailable")
	}
	answers(t, rt.Get(url+"/v1/namespaces/rollup/2"), http.StatusServiceUnavailable, `"ancestor":1`)
	answers(t, node.put("more"), http.StatusServiceUnavailable)
	answers(t, node.get(commitmentTo(0, before.Commitment(), 0)), http.StatusOK, "before")
	rt.AwaitMetric(t, url, "pcmt_gateway_confirmed_length", 1)
}

func TestAPutNeedsItsOwnBytesBackFromAnAvailableBlock(t *testing.T) {
	t.Parallel()
	good, hidden := honest("another batch"), withheld("batch")
	relay, _ := startProducer(t, key, good, hidden)
	for id, words := range map[string]string{
		fmt.Sprintf("0/%s/rollup/0", good.Commitment()):   "other bytes",
		fmt.Sprintf("0/%s/rollup/1", good.Commitment()):   "no blob 1",
		fmt.Sprintf("0/%s/zebra/0", good.Commitment()):    "in place of a receipt",
		fmt.Sprintf("0/%s/rollup/0", hidden.Commitment()): "the producer signed",
		fmt.Sprintf("1/%s/rollup/0", hidden.Commitment()): "--request-timeout",
		fmt.Sprintf("2/%s/rollup/0", hidden.Commitment()): "--request-timeout",
	} {
		t.Run(words, func(t *testing.T) {
			t.Parallel()
			liar := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				fmt.Fprintf(w, `{"id":%q}`, id)
			}))
			defer liar.Close()
			gateway := setup{relay: relay, producer: liar.URL}
			if words == "--request-timeout" {
				gateway.RequestTimeout = 500 * time.Millisecond
			}
			answers(t, opClient(gateway.start(t)).put("batch"), http.StatusServiceUnavailable, words)
		})
	}
}

func TestAPutWaitsForARelayThatIsBehind(t *testing.T) {
	t.Parallel()
	producer, stopProducer := startProducer(t, key)
	var asked atomic.Int32
	behind := rt.Gate(t, producer, func(request wire.Message) (wire.Message, bool) {
		_, isDescriptor := request.(wire.GetDescriptor)
		return wire.NotFound{}, isDescriptor && asked.Add(1) <= 4
	})
	batcher := opClient(setup{relay: behind, producer: producer}.start(t))
	answers(t, batcher.put("batch"), http.StatusOK)
	stopProducer()
	answers(t, batcher.put("batch"), http.StatusServiceUnavailable, "unreachable")
}

func FuzzCommitment(f *testing.F) {
	f.Add(fmt.Sprintf("0x%x", commitmentTo(1<<40+7, core.Hash{1, 2}, 258)))
	f.Fuzz(func(t *testing.T, text string) {
		if id, err := parseCommitment(text, rollup); err == nil {
			rt.Equal(t, fmt.Sprintf("0x%x", formatCommitment(id)), strings.ToLower(text))
			rt.Equal(t, string(formatCommitment(id)), commitmentTo(id.Height, id.Commitment, id.Index))
		}
	})
}

package gateway

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/internal/memory"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestAShareWaitsOnlyWhileItHoldsNothing(t *testing.T) {
	pool := newMemoryPool(10)
	first, releaseFirst := pool.open(t.Context())
	second, releaseSecond := pool.open(t.Context())
	rt.Check(t, memory.Claim(first, 6))
	rt.Check(t, memory.Claim(first, 6))
	rt.Check(t, memory.Claim(second, 3))
	rt.Contains(t, fmt.Sprint(memory.Claim(second, 5)), "other requests hold", "--max-memory")
	rt.Contains(t, fmt.Sprint(memory.Claim(second, 11)), "limit is 10", "--max-memory")
	rt.Equal(t, pool.used.Load(), 9)
	releaseSecond()

	impatient, cancel := context.WithCancel(second)
	cancel()
	rt.Contains(t, fmt.Sprint(memory.Claim(impatient, 5)), "--max-memory", "canceled")
	granted := make(chan error)
	go func() { granted <- memory.Claim(second, 5) }()
	releaseFirst()
	rt.Check(t, <-granted)
	rt.Equal(t, pool.used.Load(), 5)
}

func TestEveryRouteThatHoldsABlobDrawsOnTheOneBound(t *testing.T) {
	t.Parallel()
	data := strings.Repeat("x", 10_000)
	tree := honest(data)
	producer, _ := startProducer(t, key, tree)
	id := fmt.Sprintf("/v1/blobs/0/%v/rollup/0", tree.Commitment())
	reads := []string{id, id + "?proof", "/v1/namespaces/rollup/0", fmt.Sprintf("/get/0x%x", commitmentTo(0, tree.Commitment(), 0))}

	cramped := setup{relay: producer, producer: producer, Config: Config{MaxMemory: 9_999}}.start(t)
	for _, path := range reads {
		answers(t, rt.Get(cramped+path), http.StatusServiceUnavailable, "--max-memory")
	}
	answers(t, opClient(cramped).put(data), http.StatusServiceUnavailable, "--max-memory")
	rt.Contains(t, watch(t, cramped)(), `{"error":`, "--max-memory")

	roomy := setup{relay: producer, producer: producer}.start(t)
	rt.Contains(t, watch(t, roomy)(), `"height":0`)
	for _, path := range reads {
		answers(t, rt.Get(roomy+path), http.StatusOK)
	}
	answers(t, opClient(roomy).put(data), http.StatusOK)
	rt.AwaitMetric(t, roomy, "pcmt_gateway_memory_bytes", 0) // though the stream is still open
}

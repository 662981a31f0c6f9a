package sampler_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// slowDial takes a while to reach one of the relays.
type slowDial struct {
	pipes
	url   string
	delay time.Duration
}

func (d slowDial) Dial(ctx context.Context, url string) (sampler.Conn, error) {
	if strings.HasPrefix(url, d.url) {
		time.Sleep(d.delay)
	}
	return d.pipes.Dial(ctx, url)
}

// denyThenStall says once that it lacks each block, and then sits on the cells.
func denyThenStall() func(request, honest wire.Message) wire.Message {
	var denied sync.Map
	return on(func(request wire.GetOpening, _ wire.Message) wire.Message {
		if _, again := denied.LoadOrStore(request.Commitment, true); again {
			return nil
		}
		return wire.NotFound{}
	})
}

func TestALiarThatDeniesAndThenStallsDoesNotFailAnHonestBlock(t *testing.T) {
	block := honestTree(0)
	verify := func(t *testing.T, client *testClient, good *testRelay) {
		began := time.Now()
		v, err := client.Verify(t.Context(), block.Commitment(), sampler.VerifyOptions{})
		if v.Status != sampler.StatusAvailable {
			t.Errorf("after %v: %s (%s), %v; the honest relay got %d GetOpening", time.Since(began), v.Status, v.Reason, err, len(take[wire.GetOpening](good)))
		}
	}
	t.Run("the honest relay takes 150ms to connect", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			good, liar := newRelay(block), newRelay(block)
			liar.setScript(denyThenStall())
			transport := slowDial{pipes{liar, good}, "ws://1", 150 * time.Millisecond}
			verify(t, start(t, sampler.Config{Relays: []string{"ws://0", "ws://1"}, Transport: transport}), good)
		})
	})
	t.Run("the honest relay is busy once", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			good, liar := newRelay(block), newRelay(block)
			liar.setScript(denyThenStall())
			good.latency = 20 * time.Millisecond
			var refused atomic.Bool
			good.setScript(on(func(_ wire.GetOpening, honest wire.Message) wire.Message {
				if !refused.Swap(true) {
					return wire.Refusal{Code: wire.Busy}
				}
				return honest
			}))
			verify(t, overPipes(t, sampler.Config{}, liar, good), good)
		})
	})
}

// Nobody lies here.
func TestARelayThatLacksTheBlockDoesNotEndTheWaitForABusyOne(t *testing.T) {
	block := honestTree(0)
	var failed []time.Duration
	for latency := 10 * time.Millisecond; latency <= 200*time.Millisecond; latency += 10 * time.Millisecond {
		synctest.Test(t, func(t *testing.T) {
			behind, busy := newRelay(), newRelay(block)
			behind.latency = latency
			freeAt := time.Now().Add(500 * time.Millisecond)
			busy.setScript(on(func(_ wire.GetOpening, honest wire.Message) wire.Message {
				if time.Now().Before(freeAt) {
					return wire.Refusal{Code: wire.Busy}
				}
				return honest
			}))
			v, _ := overPipes(t, sampler.Config{}, behind, busy).Verify(t.Context(), block.Commitment(), sampler.VerifyOptions{})
			if v.Status != sampler.StatusAvailable {
				failed = append(failed, latency)
			}
		})
	}
	if len(failed) > 0 {
		t.Errorf("not available with the other relay at these latencies: %v", failed)
	}
}

package sampler_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

func (c *testClient) expectHead(height uint64) {
	c.t.Helper()
	if head, err := c.Head(c.t.Context()); err != nil || head.Height != height {
		c.t.Errorf("the head is at %d (%v), want %d", head.Height, err, height)
	}
}

func silentRelay() *testRelay {
	r := newRelay()
	r.setScript(silence)
	return r
}

func TestAnIdleChainIsReadBesideASilentRelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data, relay := []byte("old"), newRelay()
		h := relay.publishAt(blobTree(1, data), time.Now().Add(-2*time.Hour))
		relay.latency = 10 * time.Millisecond
		overPipes(t, pinned, relay, silentRelay()).expectBlob(idOf(h, 0), sampler.StatusAvailable, data)
	})
}

func TestHeadWaitsForARelayThatWasBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, freeAt := newRelay(), time.Now().Add(time.Millisecond)
		relay.publishSome(3)
		relay.setScript(on(func(_ wire.Subscribe, honest wire.Message) wire.Message {
			if time.Now().Before(freeAt) {
				return wire.Refusal{Code: wire.Busy}
			}
			return honest
		}))
		overPipes(t, pinned, relay).expectHead(2)
	})
}

func TestHeadOutlastsOneRefusalOfTheHeadersBelowIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, freeAt := newRelay(), time.Now().Add(time.Millisecond)
		relay.publishSome(6)
		relay.setScript(on(func(request wire.GetHeaders, honest wire.Message) wire.Message {
			if request.Count > 0 && time.Now().Before(freeAt) {
				return wire.Refusal{Code: wire.Busy}
			}
			return honest
		}))
		client := overPipes(t, pinned, relay)
		client.follow(sampler.FollowOptions{Checkpoint: &relay.headers[0]})
		client.expectHead(5)
	})
}

func TestHeadIsNotTheCheckpointThatTheChainBeginsAt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishSome(6)
		relay.latency = 10 * time.Millisecond
		client := overPipes(t, pinned, relay, silentRelay())
		client.follow(sampler.FollowOptions{Checkpoint: &relay.headers[0]})
		client.expectHead(5)
	})
}

func TestARelayThatHangsUpRatherThanLinkItsHeadIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, liar := newRelay(), newRelay()
		relay.publishSome(1)
		liar.headers = []core.Header{*signed(core.Header{Height: 1 << 40})}
		liar.setScript(on(func(wire.GetHeaders, wire.Message) wire.Message {
			liar.setDown(true)
			liar.setDown(false)
			return nil
		}))
		client := overPipes(t, sampler.Config{}, relay, liar)
		client.follow(sampler.FollowOptions{})
		time.Sleep(time.Minute)
		client.expectProblem("hung up before linking")
	})
}

func TestShortRepliesStillLinkTheWindowBelowACheckpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishSome(9)
		relay.setScript(on(func(_ wire.GetHeaders, honest wire.Message) wire.Message {
			headers := honest.(wire.Headers).Headers
			return wire.Headers{Headers: headers[:min(len(headers), 3)]}
		}))
		client := overPipes(t, sampler.Config{}, relay)
		client.follow(sampler.FollowOptions{Checkpoint: &relay.headers[8], Window: 8})
		time.Sleep(time.Minute)
		client.expectStanding("-aaaaaaaa")
	})
}

func TestOneRefusalDoesNotHandTheChainToAFarOffBranch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, liar := newRelay(), newRelay()
		relay.publishSome(1)
		relay.latency = 200 * time.Millisecond
		freeAt := time.Now().Add(relay.latency + time.Millisecond)
		relay.setScript(on(func(_ wire.GetHeaders, honest wire.Message) wire.Message {
			if time.Now().Before(freeAt) {
				return wire.Refusal{Code: wire.Busy}
			}
			return honest
		}))
		below := signed(core.Header{Height: 1 << 40})
		liar.headers = []core.Header{*below, *signed(core.Header{Height: below.Height + 1, Parent: below.Hash()})}
		liar.setScript(on(func(request wire.GetHeaders, _ wire.Message) wire.Message {
			if request.From == below.Height {
				return wire.Headers{Headers: liar.headers}
			}
			return wire.Headers{}
		}))
		client := overPipes(t, sampler.Config{}, relay, liar)
		client.follow(sampler.FollowOptions{Window: 1})
		time.Sleep(time.Minute)
		client.expectHeights(0, 0)
	})
}

func TestAHeaderFromTheFutureIsReadButIsNotTheHead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data, relay := []byte("early"), newRelay()
		relay.publishSome(1)
		misdated := relay.publishAt(blobTree(1, data), time.Now().AddDate(1, 0, 0))
		client := overPipes(t, pinned, relay)
		if h, err := client.Header(t.Context(), 1); h != misdated {
			t.Errorf("got %+v, %v", h, err)
		}
		client.expectBlob(idOf(misdated, 0), sampler.StatusAvailable, data)
		client.expectHead(0)
	})
}

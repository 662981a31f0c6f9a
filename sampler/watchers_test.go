package sampler_test

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

func watchedBy(quorum int, watchers ...string) sampler.Config {
	config := pinned
	config.Watchers, config.Quorum = watchers, quorum
	return config
}

// mirrors gives relays that all hold one block of blobs.
func mirrors(count int) (relays []*testRelay, h core.Header) {
	block := blobTree(1, []byte("mine"))
	for range count {
		relays = append(relays, newRelay())
		h = relays[len(relays)-1].publish(block)
	}
	return relays, h
}

func expectTook(t *testing.T, began time.Time, least, most time.Duration) {
	t.Helper()
	if took := time.Since(began); took < least || took > most {
		t.Errorf("it took %v, want %v to %v", took, least, most)
	}
}

func expectReason(t *testing.T, v sampler.Verdict, want string) {
	t.Helper()
	if !strings.Contains(v.Reason, want) {
		t.Errorf("the reason is %q, want %q", v.Reason, want)
	}
}

func TestAQuorumOfWatchersIsAllThatIsAwaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relays, h := mirrors(3)
		relays[0].setDown(true)
		relays[1].audit, relays[2].audit = wire.Unaudited, wire.Unaudited
		time.AfterFunc(3*time.Second, func() { relays[2].with(func() { relays[2].audit = wire.Correct }) })
		client, began := overPipes(t, watchedBy(1, "ws://1", "ws://2"), relays...), time.Now()
		got, err := client.Blobs(t.Context(), mine, h.Height, sampler.VerifyOptions{FraudWait: time.Hour})
		if err != nil || len(got.Blobs) != 1 || !slices.Equal(got.Verdict.Audited, []string{"ws://2/"}) {
			t.Errorf("got %+v, %v", got.Verdict, err)
		}
		expectTook(t, began, 3*time.Second, 4*time.Second)
	})
}

func TestABlockThatTooFewVouchForIsUnavailable(t *testing.T) {
	for want, spoil := range map[string]func(*testRelay){
		"it has not audited the block": func(r *testRelay) { r.audit = wire.Unaudited },
		"it is no watcher":             func(r *testRelay) { r.audit = wire.NoWatcher },
		"the block's header":           func(r *testRelay) { r.headers = nil },
		"connection refused":           func(r *testRelay) { r.down = true },
	} {
		synctest.Test(t, func(t *testing.T) {
			relays, h := mirrors(2)
			relays[0].audit, relays[1].audit = wire.Correct, wire.Correct
			spoil(relays[1])
			v := overPipes(t, watchedBy(0, "ws://0", "ws://1"), relays...).expectBlob(idOf(h, 0), sampler.StatusUnavailable, nil)
			expectReason(t, v, want)
		})
	}
}

func TestAReleasedRelayIsAskedForAnAuditOnlyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relays, h := mirrors(1)
		relays[0].latency = time.Millisecond
		relays[0].setScript(on(func(wire.GetAudit, wire.Message) wire.Message {
			return wire.Refusal{Code: wire.Malformed, Reason: wire.ErrUnknownKind.Error() + " 13"}
		}))
		client := overPipes(t, watchedBy(0, "ws://0"), relays...)
		var callers sync.WaitGroup
		for range 20 {
			callers.Go(func() {
				got, _ := client.Blobs(t.Context(), mine, h.Height, sampler.VerifyOptions{})
				expectReason(t, got.Verdict, "too old to vouch")
			})
		}
		callers.Wait()
		if asked := len(take[wire.GetAudit](relays[0])); asked != 1 {
			t.Errorf("it was asked %d times", asked)
		}
	})
}

func TestAQuorumCannotExceedTheWatchers(t *testing.T) {
	config := watchedBy(2, "ws://0", "http://0")
	config.Transport = pipes{}
	if _, err := sampler.New(config); err == nil || !strings.Contains(err.Error(), "1 are named") {
		t.Errorf("got %v", err)
	}
}

func TestALateRelayCostsOneShortWaitInEachTimeout(t *testing.T) {
	for name, trouble := range map[string]func(*testRelay){
		"down": func(r *testRelay) { r.down = true },
		"busy for headers": func(r *testRelay) {
			r.script = on(func(wire.GetHeaders, wire.Message) wire.Message { return wire.Refusal{Code: wire.Busy} })
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			relays, h := mirrors(2)
			relays[0].publishSome(1)
			relays[1].publishSome(1)
			trouble(relays[1])
			client := overPipes(t, pinned, relays...)
			client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("mine"))
			waited := time.Duration(0)
			for range 300 {
				began := time.Now()
				v := client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("mine"))
				if !slices.Equal(v.Unheard, []string{"ws://1/"}) {
					t.Fatalf("%s: the unheard are %v", name, v.Unheard)
				}
				waited += time.Since(began)
				time.Sleep(100 * time.Millisecond)
			}
			if waited < 3*time.Second || waited > 4*time.Second {
				t.Errorf("%s: calls waited %v in over three timeouts", name, waited)
			}

			relays[1].setScript(nil)
			relays[1].setDown(false)
			time.Sleep(time.Minute)
			relays[1].with(func() { relays[1].latency = 3 * time.Second })
			if v := client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("mine")); v.Unheard != nil {
				t.Errorf("%s: it is not awaited once it has recovered", name)
			}
		})
	}
}

func TestARelayThatIsFarBehindSlowsNoRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		current, behind := newRelay(), newRelay()
		current.publishSome(1)
		behind.publishSome(1)
		time.Sleep(55 * time.Minute)
		current.publishSome(1650)
		h, began := current.publish(blobTree(1, []byte("mine"))), time.Now()
		overPipes(t, pinned, behind, current).expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("mine"))
		if expectTook(t, began, 0, 0); len(take[wire.GetHeaders](current)) > 1 {
			t.Error("it linked headers")
		}
	})
}

func TestAClientThatIsBusierThanTheRateLimitMakesNoRelayLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relays, first := mirrors(2)
		h := relays[0].publish(blobTree(2, []byte("mine")))
		client := overPipes(t, pinned, relays...)
		client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("mine"))
		for i := range 3000 { // 600 requests a second, for a timeout and a half
			if i == 500 { // the second relay now owes a header that no call waits for
				relays[1].with(func() { relays[1].headers = append(relays[1].headers, h) })
				relays[1].publishSome(1)
			}
			if v := client.expectBlob(idOf(first, 0), sampler.StatusAvailable, []byte("mine")); v.Unheard != nil {
				t.Fatalf("call %d did not hear %v", i, v.Unheard)
			}
			time.Sleep(5 * time.Millisecond)
		}
	})
}

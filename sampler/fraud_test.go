package sampler_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
)

func TestAProofOverturnsAvailableForGood(t *testing.T) {
	bad, proof := miscodedTree(0)
	relay, state := newRelay(bad), sampler.Config{Storage: native.Dir(t.TempDir())}
	client := overSockets(t, state, relay)
	client.expect(bad, sampler.StatusAvailable)

	relay.convict(proof)
	if v := await[sampler.Verdict](client, 2)[1]; v.Status != sampler.StatusFraud || v.Commitment != bad.Commitment() {
		t.Fatalf("got %+v", v)
	}
	client.expect(bad, sampler.StatusFraud)
	client.Close()
	if frauds := seen[sampler.Fraud](client); len(frauds) != 1 || string(frauds[0].Proof) != string(proof) {
		t.Errorf("got %d fraud events", len(frauds))
	}

	// A later run is told nothing, and is even cancelled.
	later := overSockets(t, state, newRelay(bad))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if v, err := later.Verify(cancelled, bad.Commitment(), sampler.VerifyOptions{}); err != nil || v.Status != sampler.StatusFraud || len(seen[sampler.Fraud](later)) != 1 {
		t.Errorf("got %s, %v", v.Status, err)
	}
	if err := later.Read(t.Context(), io.Discard, bad.Commitment(), sampler.ReadOptions{}); !errors.Is(err, sampler.ErrFraud) {
		t.Errorf("read gives %v", err)
	}
}

func TestFraudOutranksEveryOtherOutcome(t *testing.T) {
	bad, proof := miscodedTree(0)
	stalling := newRelay(bad)
	stalling.setScript(on(func(wire.GetOpening, wire.Message) wire.Message { return nil }))
	for name, test := range map[string]struct {
		relay  *testRelay
		config sampler.Config
	}{
		"unknown block": {newRelay(), sampler.Config{}},
		"stalled cells": {stalling, sampler.Config{}},
		"over budget":   {newRelay(bad), sampler.Config{Budget: 100}},
		"full disk":     {newRelay(bad), sampler.Config{Storage: fullDisk{native.Dir(t.TempDir())}}},
	} {
		t.Run(name, func(t *testing.T) {
			test.relay.convict(proof)
			overSockets(t, test.config, test.relay).expect(bad, sampler.StatusFraud)
		})
	}
}

func TestAForgedProofChangesNothingButItsSendersStanding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest := honestTree(0)
		forged, _ := honest.ForgeProof()
		_, ofAnotherBlock := miscodedTree(1)
		liar, good := newRelay(honest), newRelay(honest)
		liar.setScript(on(func(wire.GetProof, wire.Message) wire.Message { return wire.Proof{Proof: ofAnotherBlock} }))
		overPipes(t, sampler.Config{}, liar).expect(honest, sampler.StatusAvailable)
		liar.setScript(nil)

		client := overPipes(t, sampler.Config{}, liar, good)
		client.expect(honest, sampler.StatusAvailable)
		liar.push(wire.Proof{Proof: forged})
		synctest.Wait()
		client.expectProblem("forged fraud proof")
		liar.takeCells()
		if client.expect(honest, sampler.StatusAvailable); liar.takeCells() != nil {
			t.Error("the liar is still asked for cells")
		}
		liar.push(wire.Proof{Proof: forged})
		liar.push(wire.Proof{})
		synctest.Wait()
		if c := seen[sampler.Connection](client); len(c) != 3 || c[2].Relay != "ws://0/" || !strings.Contains(c[2].Err.Error(), "3 lies") {
			t.Errorf("the liar was not dropped: %v", c)
		}
		if seen[sampler.Fraud](client) != nil {
			t.Error("convicted")
		}
	})
}

func TestAProofAboutAStrangersBlockIsIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, proof := miscodedTree(0)
		relay := newRelay()
		client := overPipes(t, sampler.Config{}, relay)
		synctest.Wait()
		relay.convict(proof)
		synctest.Wait()
		if len(client.events) != 1 {
			t.Errorf("got %v after connecting", client.events)
		}
	})
}

func TestAProofMissedDuringAnOutageStillArrives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay := newRelay(bad)
		client := overPipes(t, sampler.Config{}, relay)
		client.expect(bad, sampler.StatusAvailable)

		relay.setDown(true)
		time.Sleep(10 * time.Minute)
		relay.convict(proof)
		relay.with(func() {
			if relay.dials < 20 || relay.dials > 50 {
				t.Errorf("dialled %d times in ten minutes", relay.dials)
			}
		})
		relay.setDown(false)
		if v := await[sampler.Verdict](client, 2)[1]; v.Status != sampler.StatusFraud {
			t.Errorf("got %s", v.Status)
		}
	})
}

func TestALinkThatDiesSilentlyIsReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.setScript(silence)
		c := await[sampler.Connection](overPipes(t, sampler.Config{}, relay), 3)
		if c[1].Err == nil || c[2].Err != nil {
			t.Errorf("got %v", c)
		}
	})
}

func TestFraudWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest, wait := honestTree(0), sampler.VerifyOptions{FraudWait: time.Minute}
		bad, proof := miscodedTree(1)
		relay, began := newRelay(honest, bad, honestTree(2)), time.Now()
		client := overPipes(t, sampler.Config{}, relay)
		if client.expectWith(honest, wait, sampler.StatusAvailable); time.Since(began) != time.Minute {
			t.Errorf("waited %v", time.Since(began))
		}
		time.AfterFunc(40*time.Second, func() { relay.convict(proof) })
		if client.expectWith(bad, wait, sampler.StatusFraud); time.Since(began) != 100*time.Second {
			t.Errorf("waited until %v", time.Since(began))
		}
		time.AfterFunc(time.Second, func() { relay.setDown(true) })
		client.expectWith(honestTree(2), wait, sampler.StatusUnreachable)
	})
}

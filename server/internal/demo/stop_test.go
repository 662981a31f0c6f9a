package demo

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/verifier"
)

func (f fixture) read(c *follower, id blob.ID) (sampler.Status, string) {
	f.Helper()
	var data bytes.Buffer
	verdict := rt.Must(c.Blob(f.Context(), &data, id, sampler.BlobOptions{}))
	return verdict.Status, data.String()
}

func TestProvableCheatingStopsTheChainAndANewKeyResumesIt(t *testing.T) {
	t.Parallel()
	for attack, want := range map[string]struct {
		cause      sampler.StopCause
		afterwards sampler.Status // of the block that was cheated on
	}{
		"miscode": {sampler.StopConviction, sampler.StatusFraud},
		"fork":    {sampler.StopEquivocation, sampler.StatusAvailable},
	} {
		t.Run(attack, func(t *testing.T) {
			t.Parallel()
			f := start(t, time.Hour)
			before := post[receipt](f, "submit", []byte("before"))
			c := f.follow("", watcherPath)
			cheated := post[receipt](f, "submit?attack="+attack, []byte("cheated"))
			stop := await(f, c, "the stop", func(sampler.Stop) bool { return true })
			rt.Equal(t, stop.Cause, want.cause)
			rt.Equal(t, stop.Height, cheated.ID.Height)
			status, _ := f.send("attack/forge", nil, asIs)
			rt.Equal(t, status, http.StatusConflict)

			resumed := post[state](f, "resume", nil)
			if !strings.HasPrefix(resumed.Producer, before.Producer+",") || resumed.Stopped || resumed.Attack != nil {
				t.Errorf("got %+v after %+v", resumed, cheated.state)
			}
			after := post[receipt](f, "submit", []byte("after"))
			rt.Equal(t, after.Producer, resumed.Producer) // a sound chain keeps its key

			c = f.follow("", watcherPath)
			for text, id := range map[string]blob.ID{"before": before.ID, "after": after.ID} {
				rt.Equal(t, fmt.Sprint(f.read(c, id)), fmt.Sprint(sampler.StatusAvailable, text))
			}
			got, _ := f.read(c, cheated.ID)
			rt.Equal(t, got, want.afterwards)
			f.awaitAvailable(f.follow(watcherPath), after.ID.Height)
		})
	}
}

func TestABlockOnTopOfAMiscodedOneIsRefused(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	c := f.follow(watcherPath)
	miscoded := post[state](f, "attack/miscode", nil).Attack.Commitment
	await(f, c, "the proof", func(e sampler.Fraud) bool { return e.Commitment == miscoded })
	post[state](f, "visit", nil)
	await(f, c, "a descendant refused", func(v sampler.Verdict) bool { return v.Ancestor != nil })
}

func TestAChainWhosePinIsFullIsReplaced(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	for i := range maxKeys + 1 {
		pin := rt.Must(verifier.ParsePin(post[receipt](f, "submit?attack=miscode", []byte("again")).Producer))
		rt.Equal(t, len(pin.Keys()), i%maxKeys+1)
	}
}

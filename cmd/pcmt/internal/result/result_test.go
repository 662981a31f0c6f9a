package result

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestABlockWritesWhatPackageJSONWould(t *testing.T) {
	type plainBlob struct {
		ID   blob.ID `json:"id"`
		Data []byte  `json:"data"`
	}
	rapid.Check(t, func(t *rapid.T) {
		found := sampler.Blobs{Verdict: sampler.Verdict{
			Status: rapid.SampledFrom([]sampler.Status{sampler.StatusAvailable, sampler.StatusFraud}).Draw(t, "status"),
			Reason: rapid.String().Draw(t, "reason"),
		}}
		blobs := []plainBlob{}
		for i, data := range rapid.SliceOf(rapid.SliceOf(rapid.Byte())).Draw(t, "blobs") {
			id := blob.ID{Namespace: rt.Must(blob.ParseNamespace("app")), Index: i}
			found.Blobs = append(found.Blobs, sampler.Blob{ID: id, Data: data})
			blobs = append(blobs, plainBlob{id, append([]byte{}, data...)})
		}
		if found.Verdict.Status != sampler.StatusAvailable {
			blobs = nil
		}
		want := rt.Must(json.Marshal(struct {
			Block
			Blobs []plainBlob `json:"blobs"`
		}{OfBlobs(found), blobs}))
		var got bytes.Buffer
		if err := OfBlobs(found).WriteJSON(&got); err != nil || got.String() != string(want)+"\n" {
			t.Fatalf("got %s, %v; want %s", &got, err, want)
		}
	})
}

func TestAVerdictHasItsStopAndWatchersOnlyIfThereAreAny(t *testing.T) {
	asJSON := func(v sampler.Verdict) string { return string(rt.Must(json.Marshal(OfVerdict(v)))) }
	rt.Contains(t, asJSON(sampler.Verdict{Audited: []string{"ws://a/"}}), `"audited":["ws://a/"]`)
	stop := &sampler.Stop{Cause: sampler.StopBrokenLink, Headers: make([]core.Header, 2)}
	rt.Contains(t, asJSON(sampler.Verdict{Stop: stop}), `"stop":{"height":0,"cause":"broken-link"}`)
	rt.Equal(t, strings.HasSuffix(asJSON(sampler.Verdict{}), `"bytes":0}`), true)
}

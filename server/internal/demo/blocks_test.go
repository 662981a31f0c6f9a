package demo

import (
	"bytes"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

type receipt struct {
	state
	ID blob.ID
}

func TestMadeUpBlocksAreBlobsFromEndToEnd(t *testing.T) {
	for size := int64(minBlockSize); size < 1<<20; size += 33_333 {
		data := rt.Must((&demo{Config: Config{BlockSize: size}}).makeBlock([]byte("hello")))
		rt.Equal(t, int64(len(data)), size)
		covered := int64(blob.HeadSize)
		for _, ns := range append(madeUp, visitors) {
			for _, span := range rt.Must(blob.Lookup(bytes.NewReader(data), size, ns, blob.All)) {
				covered += blob.EntrySize + span.Length
			}
		}
		rt.Equal(t, covered, size)
	}
}

func TestEveryBlockSizeHasACheckToBreak(t *testing.T) {
	for size := int64(minBlockSize); size <= maxBlockSize; size += size / 2 {
		rt.Equal(t, len(rt.Must(planShape(size)).Code(0).Checks) > 0, true)
	}
}

func TestAMessageSharesTheFateOfItsBlock(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	post[state](f, "attack/miscode", nil) // submitting must first change the key
	honest := post[receipt](f, "submit", []byte("hello"))
	rt.Equal(t, honest.Stopped || honest.Attack != nil, false)
	c := f.follow("", watcherPath)
	var data bytes.Buffer
	rt.Equal(t, rt.Must(c.Blob(t.Context(), &data, honest.ID, sampler.BlobOptions{})).Status, sampler.StatusAvailable)
	rt.Equal(t, data.String(), "hello")

	withheld := post[receipt](f, "submit?attack=withhold", []byte("hidden"))
	rt.Equal(t, withheld.Attack.Commitment, withheld.ID.Commitment)
	rt.Equal(t, f.status(c, withheld.ID.Commitment), sampler.StatusUnavailable)

	miscoded := post[receipt](f, "submit?attack=miscode", []byte("spoiled"))
	await(f, c, "the proof", func(e sampler.Fraud) bool { return e.Commitment == miscoded.ID.Commitment })
	rt.Equal(t, miscoded.Stopped && miscoded.Producer == honest.Producer, true)
}

func TestABadMessageIsToldWhy(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	for _, test := range []struct {
		route, words string
		size, status int
	}{
		{"submit", "empty", 0, http.StatusBadRequest},
		{"submit", "4096 bytes", maxMessageSize + 1, http.StatusRequestEntityTooLarge},
		{"submit?attack=forge", "withhold, miscode and fork", 1, http.StatusBadRequest},
		{"submit", "/visitors/0", maxMessageSize, http.StatusOK},
	} {
		status, text := f.send(test.route, strings.NewReader(strings.Repeat("x", test.size)), asIs)
		rt.Equal(t, status, test.status)
		rt.Contains(t, text, test.words)
	}
}

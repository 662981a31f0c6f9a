package server_test

import (
	"crypto/sha256"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// submitter may write the namespace notes. Its token is its name.
func submitter(name string, maxBlob, rate int64) server.Submitter {
	return server.Submitter{Name: name, TokenHash: sha256.Sum256([]byte(name)), Namespaces: []blob.Namespace{notes}, MaxBlob: maxBlob, Rate: rate}
}

func listing(list ...server.Submitter) func() ([]server.Submitter, error) {
	return func() ([]server.Submitter, error) { return list, nil }
}

func submitAs(url, token string, size int) rt.Response {
	return rt.Do(http.MethodPost, url+"/v1/blobs/notes", strings.NewReader(strings.Repeat("x", size)), "Authorization", "Bearer "+token)
}

func TestASubmitterKeepsToItsNamespacesAndItsLargestBlob(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, Token: "t", BlockTime: time.Millisecond, Submitters: listing(submitter("ann", 100, 1<<20))})
	ann, other := rt.Must(publish.New(url, "ann", nil, rt.Patience)), rt.Must(blob.ParseNamespace("other"))
	rt.Check(t, ann.Check(t.Context(), notes))
	rt.Equal(t, errors.Is(ann.Check(t.Context(), other), publish.ErrDenied), true)
	rt.Equal(t, rt.Get(url+"/v1/blobs/notes", "Authorization", "Bearer ann").Body, `{"max_blob":100}`+"\n")

	_, err := ann.Submit(t.Context(), other, section(nil), nil)
	rt.Equal(t, errors.Is(err, publish.ErrDenied), true)
	_, err = ann.Publish(t.Context(), section(nil), nil)
	rt.Equal(t, errors.Is(err, publish.ErrDenied), true)
	rt.Equal(t, submitAs(url, "ann", 101).Status, http.StatusRequestEntityTooLarge)
	unknownLength := io.MultiReader(section(make([]byte, 101)))
	rt.Equal(t, rt.Do(http.MethodPost, url+"/v1/blobs/notes", unknownLength, "Authorization", "Bearer ann").Status, http.StatusRequestEntityTooLarge)
	rt.Equal(t, submitAs(url, "", 1).Status, http.StatusUnauthorized)

	full := section(make([]byte, 100))
	rt.Equal(t, rt.Must(ann.SubmitAll(t.Context(), notes, []*io.SectionReader{full, full}, nil))[1].Height, 0)
	rt.Equal(t, idOf(t, submit(url, "other", strings.Repeat("x", 1000))).Height, 1)
}

func TestASubmitterOverItsRateIsToldHowLongToWaitAndOthersGoOn(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, BlockTime: time.Millisecond, Submitters: listing(submitter("ann", 1000, 1), submitter("bob", 1000, 1))})
	idOf(t, submitAs(url, "ann", 600))
	refused := submitAs(url, "ann", 1000)
	rt.Equal(t, refused.Status, http.StatusTooManyRequests)
	rt.Equal(t, refused.Header.Get("Pcmt-Stored"), "no")
	wait := rt.Must(strconv.Atoi(refused.Header.Get("Retry-After")))
	rt.Equal(t, 500 < wait && wait <= 600+blob.EntrySize, true)

	idOf(t, submitAs(url, "ann", 300)) // the refusal cost it nothing
	idOf(t, submitAs(url, "bob", 1000))
	rt.Equal(t, submitAs(url, "bob", 0).Status, http.StatusTooManyRequests)
}

func TestAChangeOfSubmittersNeedsNoRestartAndABrokenListChangesNothing(t *testing.T) {
	t.Parallel()
	var list atomic.Value
	var log rt.Log
	list.Store(listing(submitter("ann", 1000, 1), submitter("bob", 1000, 1)))
	url, _ := start(t, server.Config{
		Key: key, BlockTime: time.Millisecond, Logger: slog.New(slog.NewTextHandler(&log, nil)),
		Submitters: func() ([]server.Submitter, error) { return list.Load().(func() ([]server.Submitter, error))() },
	})
	list.Store(func() ([]server.Submitter, error) { return nil, errors.New("line 3 is wrong") })
	log.Await(t, "ERROR", "stay in force", "line 3 is wrong")
	list.Store(listing(submitter("cat", 1, 1), submitter("cat", 1, 1)))
	log.Await(t, "ERROR", "two submitters are named")
	rt.Equal(t, rt.Metric(url, "pcmt_submitters_broken"), 1)
	idOf(t, submitAs(url, "ann", 1000))
	rt.Equal(t, submitAs(url, "cat", 1).Status, http.StatusUnauthorized)

	list.Store(listing(submitter("ann", 1000, 1), submitter("cat", 1, 1)))
	rt.AwaitMetric(t, url, "pcmt_submitters_broken", 0)
	idOf(t, submitAs(url, "cat", 1))
	rt.Equal(t, submitAs(url, "bob", 1).Status, http.StatusUnauthorized)
	rt.Equal(t, submitAs(url, "ann", 1000).Status, http.StatusTooManyRequests)
}

func TestAFloodLeavesRoomInTheNextBlockForOtherSubmitters(t *testing.T) {
	for flag, config := range map[string]server.Config{"--max-waiting": {WaitingBytes: 2000}, "--max-waiting-blobs": {WaitingBlobs: 20}} {
		config.Key, config.BlockTime = key, time.Hour
		config.Submitters = listing(submitter("flood", 100, 1<<30), submitter("ann", 100, 100))
		url, stop := start(t, config)
		answers := make(chan rt.Response, 30)
		for range cap(answers) {
			go func() { answers <- submitAs(url, "flood", 100) }()
		}
		for range 20 {
			rt.Contains(t, (<-answers).Body, "has its share", "("+flag+")")
		}
		ann := make(chan rt.Response)
		go func() { ann <- submitAs(url, "ann", 100) }()
		rt.AwaitMetric(t, url, "pcmt_waiting_blobs", 11)
		stop()
		rt.Equal(t, idOf(t, <-ann).Height, 0)
	}
}

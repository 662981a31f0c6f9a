package publish

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestEveryFormOfARelaysURL(t *testing.T) {
	for given, want := range map[string]string{
		"http://a:1": "http://a:1/v1/blocks", "  WS://a/ \n": "http://a/v1/blocks", "wss://a/relay/#x": "https://a/relay/v1/blocks",
	} {
		rt.Equal(t, rt.Must(New(given, "t", nil, time.Second)).base.JoinPath(Path).String(), want)
	}
	for _, given := range []string{"", "a:1", "127.0.0.1:7420", "ftp://a", "http://", "ann:secret@a", "http://ann:secret/x@a"} {
		_, err := BaseURL(given)
		rt.Equal(t, strings.Contains(err.Error(), "secret"), false)
		rt.Contains(t, err.Error(), "is not an http")
	}
}

func try(t *testing.T, patience time.Duration, size int64, answer http.HandlerFunc) error {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		answer(w, r)
	}))
	defer server.Close()
	_, err := rt.Must(New(server.URL, "t", nil, patience)).Publish(t.Context(), io.NewSectionReader(strings.NewReader("block"), 0, size), nil)
	return err
}

func TestOnlyAReceiptIsSuccess(t *testing.T) {
	for _, body := range []string{"<html>", "{}", ""} {
		rt.Contains(t, try(t, rt.Patience, 5, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }).Error(), "is this a pcmt producer?")
	}
	rt.Contains(t, try(t, rt.Patience, 5, http.RedirectHandler("/other", http.StatusFound).ServeHTTP).Error(), "HTTP 302")
	rt.Contains(t, try(t, rt.Patience, 5, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "a\n\x1b[2J", http.StatusForbidden) }).Error(), `"a\n\x1b[2J"`)
}

// A producer that takes no blobs yet answers 404.
func TestAMissingRouteSuggestsAnOldProducer(t *testing.T) {
	rt.Contains(t, try(t, rt.Patience, 5, http.NotFound).Error(), "the producer too old")
}

func TestASilentRelayIsUnreachableButAShortFileIsNot(t *testing.T) {
	silent := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
	err := try(t, 50*time.Millisecond, 5, silent)
	rt.Equal(t, errors.Is(err, ErrUnreachable), true)
	rt.Contains(t, err.Error(), "nothing happened for 50ms")
	rt.Equal(t, try(t, rt.Patience, 6, silent).Error(), "the file shrank while it was being read")
}

func TestAProxysLimitIsNamedAndOnlyAnOutageIsUnreachable(t *testing.T) {
	for status, words := range map[int]string{413: "size limit", 429: "limit on requests", 502: "is down", 503: "at a limit", 504: "did not answer"} {
		err := try(t, rt.Patience, 5, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprint(w, "<html>")
		})
		rt.Contains(t, err.Error(), words)
		rt.Equal(t, errors.Is(err, ErrUnreachable), status > 500)
	}
}

func TestAnAnswerThatStallsHalfWayIsUnreachable(t *testing.T) {
	err := try(t, 50*time.Millisecond, 5, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, `{"commitment":`)
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	rt.Equal(t, errors.Is(err, ErrUnreachable), true)
	rt.Contains(t, err.Error(), "nothing happened")
}

func TestSubmitTakesOnlyAnIDInItsNamespace(t *testing.T) {
	id := rt.Must(blob.ParseID("7/" + strings.Repeat("ab", 32) + "/mine/2"))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rt.Equal(t, string(rt.Must(io.ReadAll(r.Body))), "data")
		fmt.Fprintf(w, `{"id":"%s"}`, id)
	}))
	submit := func(namespace string) (blob.ID, error) {
		publisher := rt.Must(New(server.URL+"?key=secret", "t", nil, rt.Patience))
		return publisher.Submit(t.Context(), rt.Must(blob.ParseNamespace(namespace)), io.NewSectionReader(strings.NewReader("data"), 0, 4), nil)
	}
	rt.Equal(t, rt.Must(submit("mine")), id)
	_, err := submit("other")
	rt.Equal(t, err, errNoReceipt)
	server.Close()
	_, err = submit("mine")
	rt.Equal(t, errors.Is(err, ErrUnreachable) && !strings.Contains(err.Error(), "secret"), true)
}

func TestAnErrorSaysWhetherAnythingMayHaveBeenStored(t *testing.T) {
	answer := func(status int, stored string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Pcmt-Stored", stored)
			w.WriteHeader(status)
		}
	}
	for _, c := range []struct {
		answer    http.HandlerFunc
		notStored bool
	}{
		{answer(401, ""), true}, {answer(413, ""), true}, {answer(429, ""), true}, {answer(503, "no"), true}, {answer(500, "no"), true},
		{answer(503, ""), false}, {answer(504, ""), false}, {answer(500, "maybe"), false}, {answer(200, ""), false},
		{func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, false},
	} {
		err := try(t, rt.Patience, 5, c.answer)
		if err == nil || errors.Is(err, ErrNotStored) != c.notStored {
			t.Errorf("got %v, want ErrNotStored to be %v", err, c.notStored)
		}
	}
}

// Such a producer has no GET for blobs, and takes any body for one blob.
func TestAProducerThatTakesOneBlobARequestIsCheckedButSentNoForm(t *testing.T) {
	older := http.NewServeMux()
	older.Handle("/v1/", http.NotFoundHandler())
	older.HandleFunc("POST /v1/blobs/{namespace...}", func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("Authorization") != "Bearer t":
			http.Error(w, "wrong token", http.StatusUnauthorized)
		case r.PathValue("namespace") == "":
			http.Error(w, "bad namespace", http.StatusBadRequest)
		default:
			t.Error("a blob was stored")
		}
	})
	server := httptest.NewServer(older)
	defer server.Close()
	publisher, namespace := rt.Must(New(server.URL, "t", nil, rt.Patience)), rt.Must(blob.ParseNamespace("mine"))

	rt.Check(t, publisher.Check(t.Context(), namespace))
	rt.Equal(t, errors.Is(rt.Must(New(server.URL, "wrong", nil, rt.Patience)).Check(t.Context(), namespace), ErrDenied), true)
	_, err := publisher.SubmitAll(t.Context(), namespace, []*io.SectionReader{text("a"), text("b")}, nil)
	rt.Equal(t, errors.Is(err, errOneAtATime) && errors.Is(err, ErrNotStored), true)
}

package gateway

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestStraySlashesChangeNothing(t *testing.T) {
	t.Parallel()
	tree := honest("a")
	producer, _ := startProducer(t, key, tree)
	url := setup{relay: producer, producer: producer}.start(t)
	id := fmt.Sprintf("0/%v/rollup/0", tree.Commitment())
	for _, path := range []string{
		"/v1/blobs/" + id + "/", "/v1/blobs//" + id, "/v1/namespaces/rollup/0/", "/v1/headers/0/", "/v1/head/", "/v1/confirmed/", "/healthz/",
		fmt.Sprintf("//get/0x%x/", commitmentTo(0, tree.Commitment(), 0)),
	} {
		answers(t, rt.Get(url+path), http.StatusOK)
	}
	answers(t, rt.Do(http.MethodHead, url+"/v1/namespaces/rollup/?from=0", nil), http.StatusOK)
	answers(t, post(url+"/v1/blobs/rollup/", "b"), http.StatusOK, "/rollup/0")
	rt.Equal(t, opClient(url).get(opClient(url+"/").put("c").Body).Body, "c")
}

func TestAQueryIsReadAsMeantOrRefusedWithTheCause(t *testing.T) {
	t.Parallel()
	tree := honest("a")
	producer, _ := startProducer(t, key, tree)
	gateway := setup{relay: producer, producer: producer}.start(t)
	blob := fmt.Sprintf("/v1/blobs/0/%v/rollup/0", tree.Commitment())
	batch := fmt.Sprintf("/get/0x%x", commitmentTo(0, tree.Commitment(), 0))
	for _, query := range []string{"proof", "proof=1", "proof=True&proof=True", "proof=true&_=1700000000"} {
		answers(t, rt.Get(gateway+blob+"?"+query), http.StatusOK, `"proof":"UENNS`)
	}
	answers(t, rt.Get(gateway+batch+"?namespace=Rollup&commitment_mode=generic"), http.StatusOK)
	for path, cause := range map[string]string{
		blob + "?prof=true":                          `parameter \"prof\", only proof`,
		blob + "?proof=true&proof=false":             "given twice",
		blob + "?proof=true;x":                       "malformed",
		"/v1/namespaces/rollup/0?from=3":             "takes no query parameter",
		"/v1/namespaces/rollup?height=3":             "only from",
		"/v1/namespaces/rollup?from=1&from=2":        "given twice",
		"/v1/namespaces/rollup?from=6n":              `but is \"6n\"`,
		"/v1/headers/6n":                             `but is \"6n\"`,
		"/v1/blobs/" + url.PathEscape(`{"id":"0/"}`): "holds JSON",
		batch + "?namespace=other":                   "only the namespace rollup",
	} {
		answers(t, rt.Get(gateway+path), http.StatusBadRequest, cause)
	}
	answers(t, post(gateway+"/put?namespace=other", "b"), http.StatusBadRequest, "--namespace")
}

func FuzzQuery(f *testing.F) {
	f.Add("proof=1&_=2&proof=1")
	f.Fuzz(func(t *testing.T, text string) {
		if checkQuery(text, []string{"proof"}) != nil {
			return
		}
		query := rt.Must(url.ParseQuery(text))
		for name, values := range query {
			for _, value := range values {
				rt.Equal(t, strings.HasPrefix(name, "_") || value == query.Get("proof") && name == "proof", true)
			}
		}
	})
}

func TestAWrappedBodyIsNotStoredAsTheBlob(t *testing.T) {
	t.Parallel()
	producer, _ := startProducer(t, key)
	url := setup{relay: producer, producer: producer}.start(t)
	for _, route := range []string{"/put", "/v1/blobs/rollup"} {
		answers(t, post(url+route, "--x--", "Content-Type", "multipart/form-data; boundary=x"), http.StatusUnsupportedMediaType, "--data-binary")
		answers(t, post(url+route, "\x1f\x8b", "Content-Encoding", "gzip"), http.StatusUnsupportedMediaType, "Content-Encoding")
	}
	rt.Equal(t, rt.Metric(producer, "pcmt_chain_length"), 0)
	answers(t, post(url+"/put", "a=b", "Content-Type", "application/x-www-form-urlencoded", "Content-Encoding", "identity"), http.StatusOK)
}

func TestABatchOverTheProducersLimitIsNotWorthTryingAgain(t *testing.T) {
	t.Parallel()
	config := server.Config{Key: key, Token: token, BlockTime: time.Millisecond, Limits: server.Limits{BlockBytes: 1000}}
	producer, _ := listen(t, rt.Must(server.New(t.Context(), config)).Serve)
	refused := opClient(setup{relay: producer, producer: producer}.start(t)).put(strings.Repeat("x", 2000))
	answers(t, refused, http.StatusRequestEntityTooLarge, "--max-block")
	rt.Equal(t, refused.Header.Get("Retry-After"), "")
}

// Python's urllib, like begin, writes all of a request before it reads anything.
func TestASenderThatWritesEverythingFirstGetsToReadItsRefusal(t *testing.T) {
	t.Parallel()
	producer, _ := startProducer(t, key)
	url := setup{relay: producer, producer: producer}.start(t)
	body := strings.Repeat("x", 30<<20)
	sized := fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body)
	chunked := fmt.Sprintf("Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n", len(body), body)
	rt.Equal(t, begin(t, url, "POST /put HTTP/1.1\r\nHost: localhost\r\n"+sized)(), http.StatusRequestEntityTooLarge)
	rt.Equal(t, begin(t, url, "POST /put HTTP/1.1\r\nHost: localhost\r\n"+chunked)(), http.StatusRequestEntityTooLarge)
	rt.Equal(t, begin(t, url, "POST /wrong HTTP/1.1\r\nHost: localhost\r\n"+sized)(), http.StatusBadRequest)
	rt.Equal(t, begin(t, url, "POST /put HTTP/1.1\r\nHost: stranger\r\n"+sized)(), http.StatusForbidden)
}

func TestAMistypedNamespaceIsLoggedAndCounted(t *testing.T) {
	t.Parallel()
	tree := honest("a")
	producer, _ := startProducer(t, key, tree)
	var log rt.Log
	url := setup{relay: producer, Config: Config{Namespace: rt.Must(blob.ParseNamespace("rolup")), Log: slog.New(slog.NewTextHandler(&log, nil))}}.start(t)
	answers(t, opClient(url).get(commitmentTo(0, tree.Commitment(), 0)), http.StatusNotFound, "rolup")
	rt.Contains(t, log.String(), "namespace=rolup", "--namespace")
	rt.Equal(t, rt.Metric(url, "pcmt_gateway_absent_total"), 1)
}

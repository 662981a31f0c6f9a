package gateway

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/server"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// awaitReadiness waits until /readyz has a status, and some words in its answer.
func awaitReadiness(t *testing.T, url string, status int, words string) {
	t.Helper()
	rt.Eventually(t, "/readyz to say "+words, func() bool {
		answer := rt.Get(url + "/readyz")
		return answer.Status == status && strings.Contains(answer.Body, words)
	})
}

func TestAGatewayThatSubmitsIsReadyOnlyIfTheProducerWouldTakeABlob(t *testing.T) {
	t.Parallel()
	relay, _ := startProducer(t, key)
	awaitReadiness(t, setup{relay: relay, producer: relay}.start(t), http.StatusOK, "ok")
	rt.Equal(t, rt.Metric(relay, "pcmt_chain_length"), 0)

	for cause, config := range map[string]server.Config{
		"token":        {Key: key, Token: "another", BlockTime: time.Second},
		"--block-time": {Key: key, Token: token},
		"--key":        {},
	} {
		producer, _ := listen(t, rt.Must(server.New(t.Context(), config)).Serve)
		var log rt.Log
		url := setup{relay: relay, producer: producer, Config: Config{Log: slog.New(slog.NewTextHandler(&log, nil))}}.start(t)
		log.Await(t, "not ready", cause)
		awaitReadiness(t, url, http.StatusServiceUnavailable, cause)
	}
}

func TestAGatewayIsReadyOnlyWithAQuorumOfWatchers(t *testing.T) {
	t.Parallel()
	producer, _ := startProducer(t, key, honest())
	first, _ := startWatcher(t, producer)
	second, stopSecond := startWatcher(t, producer)
	watchers := []string{first, second + "/?key=secret"}
	both := setup{relay: producer, Config: Config{Watchers: watchers}}.start(t)
	either := setup{relay: producer, Config: Config{Watchers: watchers, Quorum: 1}}.start(t)
	awaitReadiness(t, both, http.StatusOK, "ok")
	stopSecond()
	awaitReadiness(t, both, http.StatusServiceUnavailable, "needs 2 of the watchers (--quorum), and 1 are connected")
	rt.AwaitMetric(t, either, "pcmt_gateway_relays", 2)
	awaitReadiness(t, either, http.StatusOK, "ok")
}

func TestAGatewayWhoseOnlyRelayComesBackWithAnotherChainIsNotReady(t *testing.T) {
	t.Parallel()
	strangersKey, _ := rt.Key(2)
	ours, stopOurs := startProducer(t, key, honest())
	theirs, _ := startProducer(t, strangersKey, honest())
	var behind atomic.Pointer[string]
	behind.Store(&ours)
	front := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite:  func(r *httputil.ProxyRequest) { r.SetURL(rt.Must(url.Parse(*behind.Load()))) },
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
	})
	t.Cleanup(front.Close)
	gateway := setup{relay: front.URL}.start(t)
	awaitReadiness(t, gateway, http.StatusOK, "ok")
	behind.Store(&theirs)
	stopOurs()
	awaitReadiness(t, gateway, http.StatusServiceUnavailable, "header is of another chain")
}

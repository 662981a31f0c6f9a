package server_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var key, chain = rt.Key(1)

func start(t *testing.T, config server.Config) (url string, stop func()) {
	s, listener := rt.Must(server.New(t.Context(), config)), rt.Must(net.Listen("tcp", "127.0.0.1:0"))
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := s.Serve(ctx, listener); err != nil {
			t.Error(err)
		}
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	return "http://" + listener.Addr().String(), stop
}

func post(url, authorization string, body io.Reader) rt.Response {
	return rt.Do(http.MethodPost, url+"/v1/blocks", body, "Authorization", authorization)
}

func TestSmallBlocksGoFromProducerToWatcherToClient(t *testing.T) {
	producer, _ := start(t, server.Config{Key: key, Token: "t"})
	watcher, _ := start(t, server.Config{Follow: []string{producer}, Producer: chain.Producer})
	publisher, client := rt.Must(publish.New(producer, "t", nil, rt.Patience)), rt.Client(watcher)
	defer client.Close()
	for i, size := range []int{0, 1, 31, 32, 33, 4095, 4096, 4097} {
		block := rt.Block(size, size)
		receipt := rt.Must(publisher.Publish(t.Context(), io.NewSectionReader(bytes.NewReader(block), 0, int64(size)), nil))
		rt.Equal(t, receipt.Height, uint64(i))
		rt.AwaitMetric(t, watcher, "pcmt_watcher_decoded_total", float64(i+1))
		rt.Equal(t, rt.Sample(t, receipt.Commitment, watcher).Status, sampler.StatusAvailable)
		var read bytes.Buffer
		rt.Check(t, client.Read(t.Context(), &read, receipt.Commitment, sampler.ReadOptions{}))
		rt.Equal(t, bytes.Equal(read.Bytes(), block), true)
	}
}

func TestPublishingNeedsTheToken(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, Token: "secret"})
	for _, wrong := range []string{"", "Bearer", "Bearer secre", "Bearer secrets", "Basic secret", "secret"} {
		rt.Equal(t, post(url, wrong, nil).Status, http.StatusUnauthorized)
	}
	rt.Equal(t, rt.Get(url+"/v1/head").Status, http.StatusNotFound)
	rt.Equal(t, post(url, "bearer secret", nil).Status, http.StatusOK)
	for token, status := range map[string]int{"secret": http.StatusOK, "wrong": http.StatusUnauthorized} {
		rt.Equal(t, rt.Do(http.MethodPost, url+"/v1/blocks", nil, "Authorization", "Basic proxy", "Pcmt-Token", token).Status, status)
	}
	rt.Equal(t, rt.Get(url+"/v1/head").Status, http.StatusOK)

	url, _ = start(t, server.Config{Key: key})
	rt.Contains(t, post(url, "Bearer ", nil).Body, "publishing is off", "PCMT_TOKEN")
	url, _ = start(t, server.Config{Token: "secret"})
	rt.Contains(t, post(url, "Bearer secret", nil).Body, "publishing is off", "--key")
}

func TestTheBlockLimitHoldsForAStreamOfUnknownLength(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, Token: "t", Limits: server.Limits{BlockBytes: 100}})
	stream := func(size int) io.Reader { return io.MultiReader(bytes.NewReader(make([]byte, size))) }
	rt.Contains(t, post(url, "Bearer t", stream(101)).Body, "(--max-block)")
	rt.Contains(t, post(url, "Bearer t", stream(100)).Body, `"height":0`)
}

func TestAnUploadMayOutlastTheIdleTimeoutButNotStall(t *testing.T) {
	t.Parallel()
	url, _ := start(t, server.Config{Key: key, Token: "t", Limits: server.Limits{IdleTimeout: time.Second}})
	body, upload := io.Pipe()
	go func() {
		defer upload.Close()
		for range 15 {
			time.Sleep(100 * time.Millisecond)
			_, _ = upload.Write([]byte("x"))
		}
	}()
	rt.Contains(t, post(url, "Bearer t", body).Body, `"height":0`)

	stalled := rt.Must(net.Dial("tcp", strings.TrimPrefix(url, "http://")))
	defer stalled.Close()
	fmt.Fprint(stalled, "POST /v1/blocks HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer t\r\nContent-Length: 9\r\n\r\nhalf")
	rt.Contains(t, string(rt.Must(io.ReadAll(stalled))), "nothing was published")
	rt.Equal(t, rt.Metric(url, "pcmt_chain_length"), 1)
}

func TestOrigins(t *testing.T) {
	upgrade := func(url, origin string) int {
		return rt.Get(url, "Origin", origin, "Connection", "Upgrade", "Upgrade", "websocket", "Sec-WebSocket-Version", "0").Status
	}
	const reachedTheRelay = http.StatusBadRequest // which refuses that version
	open, _ := start(t, server.Config{})
	rt.Equal(t, upgrade(open, "https://anyone.example"), reachedTheRelay)
	rt.Equal(t, upgrade(open+"/elsewhere", ""), http.StatusNotFound)

	url, _ := start(t, server.Config{Origins: []string{" HTTPS://Wallet.example:443/", "chrome-extension://abc"}})
	for _, origin := range []string{"https://wallet.example", "chrome-extension://abc", url, ""} {
		rt.Equal(t, upgrade(url, origin), reachedTheRelay)
	}
	for _, origin := range []string{"http://wallet.example", "https://wallet.example.evil.example", "https://wallet.example:8443", "null"} {
		rt.Equal(t, upgrade(url, origin), http.StatusForbidden)
	}
	rt.Equal(t, rt.Metric(url, `pcmt_refusals_total{reason="allow-origin"}`), 4)
}

func TestThePageGetsWhatNoRouteClaims(t *testing.T) {
	url, _ := start(t, server.Config{Page: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "page ", r.URL.Path) })})
	rt.Equal(t, rt.Get(url).Body, "page /")
	rt.Equal(t, rt.Get(url+"/web/a.js").Body, "page /web/a.js")
	rt.Equal(t, rt.Get(url+"/healthz").Body, "ok\n")
	rt.Equal(t, rt.Get(url+"/v1/nothing").Status, http.StatusNotFound)
	rt.Equal(t, rt.Do(http.MethodPost, url, nil).Status, http.StatusMethodNotAllowed)
	rt.As[wire.Headers](t, rt.Dial(t, url).Ask(wire.Subscribe{}))
}

func TestTreeFilesAreListedForThePage(t *testing.T) {
	tree, path := rt.Honest(1), filepath.Join(t.TempDir(), "tree")
	rt.Check(t, os.WriteFile(path, tree.File, 0o644))
	url, _ := start(t, server.Config{Trees: []string{path}})
	rt.Equal(t, rt.Get(url+"/v1/files").Body, `{"commitments":["`+tree.Commitment().String()+"\"]}\n")
	url, _ = start(t, server.Config{})
	rt.Equal(t, rt.Get(url+"/v1/files").Body, "{\"commitments\":[]}\n")
}

func TestHTTPReadsHaveTheRateLimit(t *testing.T) {
	url, _ := start(t, server.Config{Limits: server.Limits{RequestRate: 2}})
	socket := rt.Must(net.Dial("tcp", strings.TrimPrefix(url, "http://")))
	defer socket.Close()
	request := "GET /v1/head HTTP/1.1\r\nHost: x\r\n"
	fmt.Fprint(socket, strings.Repeat(request+"\r\n", 20), request+"Connection: close\r\n\r\n")
	rt.Contains(t, string(rt.Must(io.ReadAll(socket))), "404", "429", "Retry-After: 1", "(--max-rate)")
}

func TestASlowHTTPReaderLosesItsBuffer(t *testing.T) {
	t.Parallel()
	tree, path := rt.Honest(1), filepath.Join(t.TempDir(), "tree")
	rt.Check(t, os.WriteFile(path, tree.File, 0o644))
	url, _ := start(t, server.Config{Trees: []string{path}, Limits: server.Limits{MessageBytes: 64, QueuedBytes: 30_000, BufferBytes: 30_064, RequestRate: 1e6}})
	opening := "/v1/blocks/" + tree.Commitment().String() + "/opening?cells=0.0.0"
	for i := 1; len(rt.Get(url+opening).Body) < 16_000; i++ {
		opening += fmt.Sprintf(",0.%d.%d", i%tree.Shape.Layer(0).Stored, i/tree.Shape.Layer(0).Stored)
	}
	slow := rt.Must(net.Dial("tcp", strings.TrimPrefix(url, "http://")))
	defer slow.Close()
	dropped := make(chan error, 1)
	go func() {
		var err error
		for err == nil {
			_, err = fmt.Fprint(slow, "GET ", opening, " HTTP/1.1\r\nHost: x\r\n\r\n")
		}
		dropped <- err
	}()
	rt.Eventually(t, "a refusal", func() bool { return strings.HasSuffix(rt.Get(url+opening).Body, "(--max-buffered)\n") })
	rt.Eventually(t, "the eviction", func() bool { return rt.Get(url+opening).Status == http.StatusOK && len(dropped) == 1 })
}

func TestShutdownCutsOffWhatOutlastsItsTimeoutAndLeavesNothing(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	url, stop := start(t, server.Config{Key: key, Token: "t", ShutdownTimeout: time.Millisecond})
	stalled := rt.Must(net.Dial("tcp", strings.TrimPrefix(url, "http://")))
	defer stalled.Close()
	fmt.Fprint(stalled, "POST /v1/blocks HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer t\r\nContent-Length: 9\r\n\r\n")
	rt.Eventually(t, "a draft", func() bool { return len(rt.Must(filepath.Glob(temporary+"/*/drafts/*"))) == 1 })
	stop()
	rt.Equal(t, len(rt.Must(os.ReadDir(temporary))), 0)
}

func TestBadSettingsAreNamed(t *testing.T) {
	follow := []string{"http://127.0.0.1:1"}
	for words, config := range map[string]server.Config{
		"do not go together":       {Key: key, Follow: follow, Producer: chain.Producer},
		"needs --producer":         {Follow: follow},
		"needs --follow":           {Producer: chain.Producer},
		"is not an http":           {Follow: []string{"localhost"}, Producer: chain.Producer},
		"read-only replica":        {Key: key, Store: server.Store{ReadOnly: true}},
		"cannot be negative":       {RetainAge: -1},
		"a chain id is":            {ChainID: "two words"},
		"is not an origin":         {Origins: []string{"wallet.example"}},
		"--max-rate must be above": {Limits: server.Limits{RequestRate: -1}},
		"--max-message must be":    {Limits: server.Limits{MessageBytes: 1 << 30}},
		"--max-cells must be":      {Limits: server.Limits{Cells: 1 << 20}},
		"--max-block must be":      {Limits: server.Limits{BlockBytes: 1 << 40}},
		"--max-buffered must be":   {Limits: server.Limits{BufferBytes: 1}},
		"--audit-from needs":       {AuditFrom: 1},
		"--format must be":         {Format: 3},
		"--peer needs --key":       {Peers: follow},
		"need --key":               {BlockTime: time.Second},
		"--block-time must be":     {Key: key, BlockTime: -time.Second},
		"--max-waiting and":        {Key: key, WaitingBlobs: -1},
		"must be shorter":          {Limits: server.Limits{PingInterval: time.Hour}},
	} {
		_, err := server.New(t.Context(), config)
		rt.Equal(t, errors.Is(err, server.ErrConfig), true)
		rt.Contains(t, err.Error(), words)
	}
}

func TestAWatcherAuditsFromAHeightAndWithinItsBlockLimit(t *testing.T) {
	producer, _ := start(t, server.Config{Key: key, Token: "t"})
	for seed, size := range []int{100, 100, 2000, 100} {
		rt.Equal(t, post(producer, "Bearer t", bytes.NewReader(rt.Block(seed, size))).Status, http.StatusOK)
	}
	var log rt.Log
	watcher, _ := start(t, server.Config{
		Follow: []string{producer}, Producer: chain.Producer, AuditFrom: 1,
		Limits: server.Limits{BlockBytes: 1000}, Logger: slog.New(slog.NewTextHandler(&log, nil)),
	})
	log.Await(t, "height=2", "--max-block")
	rt.AwaitMetric(t, watcher, "pcmt_chain_length", 4)
	rt.AwaitMetric(t, watcher, "pcmt_watcher_pending_blocks", 0)
	rt.Equal(t, rt.Metric(watcher, "pcmt_watcher_decoded_total"), 2)
}

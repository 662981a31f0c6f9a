package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/verifier"
)

const patience = time.Minute

type fixture struct {
	*testing.T
	url  string
	stop func()
}

func start(t *testing.T, interval time.Duration) fixture {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- Run(ctx, listener, Config{BlockSize: minBlockSize, Interval: interval}) }()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return fixture{t, "http://" + listener.Addr().String(), stop}
}

func (f fixture) send(route string, body io.Reader, edit func(*http.Request)) (status int, text string) {
	f.Helper()
	request, err := http.NewRequest(http.MethodPost, f.url+"/demo/"+route, body)
	if err != nil {
		f.Fatal(err)
	}
	edit(request)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		f.Fatal(err)
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(data)
}

func asIs(*http.Request) {}

func post[T any](f fixture, route string, body []byte) (answer T) {
	f.Helper()
	status, text := f.send(route, bytes.NewReader(body), asIs)
	if err := json.Unmarshal([]byte(text), &answer); status != http.StatusOK || err != nil {
		f.Fatalf("%s: %d %s", route, status, text)
	}
	return answer
}

// A follower is a light client, with all the events that it has reported.
type follower struct {
	*sampler.Client
	mu     sync.Mutex
	events []sampler.Event
}

func (f fixture) follow(paths ...string) *follower {
	f.Helper()
	c := &follower{}
	pinned := rt.Must(verifier.ParsePin(post[state](f, "visit", nil).Producer))
	config := sampler.Config{Chain: pinned, Transport: native.Transport{}, Confidence: 1 - 1e-9, Timeout: patience, OnEvent: func(e sampler.Event) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.events = append(c.events, e)
	}}
	for _, path := range paths {
		config.Relays = append(config.Relays, f.url+path)
	}
	var err error
	if c.Client, err = sampler.New(config); err != nil {
		f.Fatal(err)
	}
	f.Cleanup(func() { _ = c.Close() })
	options := sampler.FollowOptions{Producer: pinned.Producer, Later: pinned.Later, Window: window}
	go func() { _ = c.Follow(f.Context(), options) }()
	return c
}

func (f fixture) eventually(what string, holds func() bool) {
	f.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			f.Fatalf("never saw %s", what)
		}
	}
}

func await[E sampler.Event](f fixture, c *follower, what string, matches func(E) bool) (found E) {
	f.Helper()
	f.eventually(what, func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		return slices.ContainsFunc(c.events, func(event sampler.Event) (ok bool) {
			found, ok = event.(E)
			return ok && matches(found)
		})
	})
	return found
}

func (f fixture) awaitAvailable(c *follower, height uint64) sampler.Verdict {
	f.Helper()
	return await(f, c, "an available block", func(v sampler.Verdict) bool {
		return v.Status == sampler.StatusAvailable && v.Header != nil && v.Header.Height == height
	})
}

func (f fixture) status(c *follower, commitment core.Hash) sampler.Status {
	f.Helper()
	verdict, err := c.Verify(f.Context(), commitment, sampler.VerifyOptions{})
	if err != nil {
		f.Fatal(err)
	}
	return verdict.Status
}

func TestEachRelayServesTheChain(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	for _, path := range []string{"", watcherPath} {
		f.awaitAvailable(f.follow(path), window-1)
	}
}

func TestWithheldBlockIsUnavailable(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	report := post[state](f, "attack/withhold", nil).Attack
	if got := f.status(f.follow("", watcherPath), report.Commitment); got != sampler.StatusUnavailable {
		t.Errorf("got %s", got)
	}
	if report.Withheld <= 0 || report.Withheld > 0.5 {
		t.Errorf("withheld %v of the cells", report.Withheld)
	}
}

func TestForgedProofChangesNothing(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	c := f.follow("")
	f.awaitAvailable(c, window-1)
	post[publish.Receipt](f, "publish", []byte("too small to have a check"))
	accused := post[state](f, "attack/forge", nil).Attack.Commitment
	await(f, c, "the forgery refused", func(p sampler.Problem) bool { return strings.Contains(p.Err.Error(), "forged fraud proof") })
	if got := f.status(c, accused); got != sampler.StatusAvailable {
		t.Errorf("got %s", got)
	}
}

func TestPublishedFilesReadBack(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	post[state](f, "attack/miscode", nil) // publishing must first change the key
	var c *follower
	for _, size := range []int{0, 1, 33, 100_000, 33} {
		data := bytes.Repeat([]byte{7}, size)
		commitment := post[publish.Receipt](f, "publish?name=a%26b", data).Commitment
		if c == nil {
			c = f.follow("")
		}
		var got bytes.Buffer
		if err := c.Read(t.Context(), &got, commitment, sampler.ReadOptions{}); err != nil || !bytes.Equal(got.Bytes(), data) {
			t.Errorf("%d bytes: read %d, %v", size, got.Len(), err)
		}
		if status, name := f.status(c, commitment), post[state](f, "visit", nil).Names[commitment]; status != sampler.StatusAvailable || name != "a&b" {
			t.Errorf("%d bytes: %s, named %q", size, status, name)
		}
	}
}

func TestLongFileIsRefused(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	for _, declared := range []int64{maxBlockSize + 1, -1} {
		status, text := f.send("publish", bytes.NewReader(make([]byte, maxBlockSize+1)), func(r *http.Request) { r.ContentLength = declared })
		if status != http.StatusRequestEntityTooLarge || !strings.Contains(text, "64 MiB") {
			t.Errorf("length %d: %d %s", declared, status, text)
		}
	}
}

func TestOtherSitesCannotUseTheControls(t *testing.T) {
	t.Parallel()
	f := start(t, time.Hour)
	for name, edit := range map[string]func(*http.Request){
		"cross-site":   func(r *http.Request) { r.Header.Set("Sec-Fetch-Site", "cross-site") },
		"another port": func(r *http.Request) { r.Header.Set("Sec-Fetch-Site", "same-site") },
		"old browser":  func(r *http.Request) { r.Header.Set("Origin", "http://other.test") },
		"rebound name": func(r *http.Request) { r.Host = "other.test"; r.Header.Set("Sec-Fetch-Site", "same-origin") },
		"GET":          func(r *http.Request) { r.Method = http.MethodGet },
	} {
		for _, route := range []string{"visit", "attack/miscode", "resume", "publish", "submit"} {
			if status, _ := f.send(route, nil, edit); status != http.StatusForbidden && status != http.StatusMethodNotAllowed {
				t.Errorf("%s, %s: %d", name, route, status)
			}
		}
	}
	if s := post[state](f, "visit", nil); s.Attack != nil || len(s.Names) > 0 {
		t.Errorf("got %+v", s)
	}
	for _, host := range []string{"localhost:7420", "[::1]:7420"} {
		if status, text := f.send("visit", nil, func(r *http.Request) { r.Host = host }); status != http.StatusOK {
			t.Errorf("%s: %d %s", host, status, text)
		}
	}
}

func TestOnlyVisitsGrowTheChainAndOldTreesGo(t *testing.T) {
	t.Parallel()
	f := start(t, time.Nanosecond)
	c := f.follow("") // its one visit may add a block
	first := f.awaitAvailable(c, window-1).Commitment
	time.Sleep(300 * time.Millisecond) // many intervals
	height := post[publish.Receipt](f, "publish", []byte("kept")).Height
	if height > window+1 {
		t.Fatalf("the chain reached %d with nobody looking", height)
	}
	f.eventually("an old tree deleted", func() bool {
		post[state](f, "visit", nil)
		return f.status(c, first) == sampler.StatusUnavailable
	})
}

func TestRetentionIsBounded(t *testing.T) {
	for name, test := range map[string]struct {
		lasting int64
		want    int
	}{
		"made up":     {0, keptBlocks},
		"small files": {1, keptFiles},
		"large files": {keptFileBytes / 10, 10},
		"huge files":  {maxBlockSize, keptBlocks},
	} {
		var blocks []block
		for height := range uint64(100) {
			blocks, _ = retain(append(blocks, block{Header: core.Header{Height: height}, lasting: test.lasting}))
		}
		if len(blocks) != test.want || blocks[0].Height != uint64(100-test.want) {
			t.Errorf("%s: kept %d from height %d, want the newest %d", name, len(blocks), blocks[0].Height, test.want)
		}
	}
}

func TestTemporaryFilesAreRemoved(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	f := start(t, time.Hour)
	post[state](f, "attack/miscode", nil)
	post[state](f, "resume", nil)
	if running, _ := os.ReadDir(dir); len(running) != 2 {
		t.Errorf("want one store for each node, got %v", running)
	}
	f.stop()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

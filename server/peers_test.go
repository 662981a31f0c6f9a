package server_test

import (
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func withPeers(config server.Config, peers ...string) server.Config {
	config.Peers = peers
	return config
}

// A fakePeer answers every request with the same headers, after a delay.
type fakePeer struct {
	headers []core.Header
	delay   time.Duration
	down    atomic.Bool
}

func (f *fakePeer) start(t *testing.T) string {
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if f.down.Load() {
			http.Error(w, "down", http.StatusBadGateway)
			return
		}
		socket := rt.Must(new(websocket.Upgrader).Upgrade(w, r, nil))
		defer socket.Close()
		time.Sleep(f.delay)
		for {
			_, request, err := socket.ReadMessage()
			if err != nil {
				return
			}
			id, _, _ := wire.Parse(request)
			_ = socket.WriteMessage(websocket.BinaryMessage, wire.Append(nil, id, wire.Headers{Headers: f.headers}))
		}
	}))
	t.Cleanup(peer.Close)
	return peer.URL
}

func showing(signer ed25519.PrivateKey, height uint64) *fakePeer {
	return &fakePeer{headers: []core.Header{rt.Sign(signer, core.Header{Height: height})}}
}

func TestAProducerWhoseStoreIsBehindAPeerIsToldHowToCatchUp(t *testing.T) {
	store, backup := storeOf(t, 2), t.TempDir()
	rt.Check(t, os.CopyFS(backup, os.DirFS(store)))
	peer, _ := start(t, producing(store, "", key))
	for seed := range 3 {
		rt.Equal(t, publishSeed(peer, 10+seed).Status, http.StatusOK)
	}
	for _, stale := range []string{backup, t.TempDir()} {
		_, err := server.New(t.Context(), withPeers(producing(stale, "", key), peer))
		rt.Contains(t, fmt.Sprint(err), "height 4", "--follow "+peer+spell(" --producer FIRST"), "pcmt_chain_length is 5")

		copier, stop := start(t, server.Config{Store: server.Store{Location: stale}, Follow: []string{peer}, Producer: chain.Producer})
		rt.AwaitMetric(t, copier, "pcmt_chain_length", 5)
		rt.AwaitMetric(t, copier, "pcmt_watcher_pending_blocks", 0)
		stop()
		url, _ := start(t, withPeers(producing(stale, "", key), peer))
		rt.Contains(t, publishSeed(url, 20).Body, `"height":5`)
		rt.Equal(t, rt.Get(url+"/v1/blocks/"+headerAt(peer, 4).Commitment.String()+"/descriptor").Status, http.StatusOK)
	}
}

func TestAProducerThatHasSignedAHeightTwiceIsToldToChangeKeys(t *testing.T) {
	store, peer := storeOf(t, 3), showing(key, 1).start(t)
	_, err := server.New(t.Context(), withPeers(producing(store, "", key), peer))
	rt.Contains(t, fmt.Sprint(err), "height 1", "signed twice", "--producer "+rt.Public(key)+",NEW@3")

	url, _ := start(t, withPeers(producing(store, "FIRST,NEW@3", newKey), peer))
	checkChain(t, url, "FIRST,NEW@3", 4)
}

func TestAPeerWithoutTheKeyCannotKeepAProducerFromSigning(t *testing.T) {
	altered, otherID := showing(newKey, 2), showing(newKey, 9)
	altered.headers[0].Height = 9
	otherID.headers[0].ChainID = "other"
	copy(otherID.headers[0].Signature[:], ed25519.Sign(newKey, otherID.headers[0].Signed()))
	for name, liar := range map[string]*fakePeer{
		"a stranger's key": showing(thirdKey, 9), "an altered header": altered, "another chain id": otherID,
		"the old key, below the change": showing(key, 1), "the old key, above the change": showing(key, 9),
	} {
		t.Run(name, func(t *testing.T) {
			url, _ := start(t, withPeers(producing(storeOf(t, 2), "FIRST,NEW@2", key, newKey), liar.start(t)))
			rt.Contains(t, publishSeed(url, 10).Body, `"height":3`)
		})
	}
}

func TestAQuickPeerThatKnowsNothingDoesNotOutrunASlowOneThatDoes(t *testing.T) {
	slow := showing(key, 5)
	slow.delay = 200 * time.Millisecond
	_, err := server.New(t.Context(), withPeers(producing(storeOf(t, 1), "", key), new(fakePeer).start(t), slow.start(t)))
	rt.Contains(t, fmt.Sprint(err), "header at height 5")
}

func TestAProducerServesButSignsNothingUntilAPeerHasAnswered(t *testing.T) {
	t.Parallel()
	var peer fakePeer
	peer.down.Store(true)
	config := withPeers(producing(storeOf(t, 2), "FIRST,NEW@2", newKey), peer.start(t))
	config.BlockTime, config.Trees = time.Hour, []string{filepath.Join(t.TempDir(), "tree")}
	rt.Check(t, os.WriteFile(config.Trees[0], rt.Honest(1).File, 0o600))
	url, _ := start(t, config)
	for _, refused := range []rt.Response{publishSeed(url, 10), submit(url, "notes", "data"), rt.Get(url + "/readyz")} {
		rt.Equal(t, refused.Status, http.StatusServiceUnavailable)
		rt.Contains(t, refused.Body, "--peer")
	}
	checkChain(t, url, "FIRST", 2)

	peer.down.Store(false)
	rt.AwaitMetric(t, url, "pcmt_chain_length", 4)
	rt.Equal(t, rt.Get(url+"/readyz").Status, http.StatusOK)
	rt.Contains(t, publishSeed(url, 10).Body, `"height":4`)
}

func TestAPeerThatAnswersLateStillStopsAProducerThatIsBehind(t *testing.T) {
	t.Parallel()
	late := showing(key, 5)
	late.down.Store(true)
	s := rt.Must(server.New(t.Context(), withPeers(producing(storeOf(t, 1), "", key), new(fakePeer).start(t), late.start(t))))
	late.down.Store(false)
	rt.Contains(t, fmt.Sprint(s.Serve(t.Context(), rt.Must(net.Listen("tcp", "127.0.0.1:0")))), "header at height 5")
}

func TestAKeyWithATemporaryStoreIsWarnedOf(t *testing.T) {
	for _, store := range []string{"", t.TempDir()} {
		var log rt.Log
		config := producing(store, "", key)
		config.Logger = slog.New(slog.NewTextHandler(&log, nil))
		start(t, config)
		rt.Equal(t, strings.Contains(log.String(), `level=WARN msg="--key without --store`), store == "")
	}
}

package server_test

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/verifier"
)

var (
	newKey, _   = rt.Key(2)
	thirdKey, _ = rt.Key(3)
	// spell turns the names in a pin or a message into keys.
	spell = strings.NewReplacer("FIRST", rt.Public(key), "NEW", rt.Public(newKey), "THIRD", rt.Public(thirdKey)).Replace
)

func pinned(pin string) verifier.Chain {
	chain := rt.Must(verifier.ParsePin(spell(pin)))
	chain.ID = core.DefaultChainID
	return chain
}

// producing sets up a producer on a store. The pin may be empty.
func producing(store, pin string, keys ...ed25519.PrivateKey) server.Config {
	config := server.Config{Store: server.Store{Location: store}, Key: keys[0], MoreKeys: keys[1:], Token: "t"}
	if pin != "" {
		config.Producer, config.LaterKeys = pinned(pin).Producer, pinned(pin).Later
	}
	return config
}

func publishSeed(url string, seed int) rt.Response {
	return post(url, "Bearer t", bytes.NewReader(rt.Block(seed, 100)))
}

// storeOf returns a store with that many blocks, all signed by the first key.
func storeOf(t *testing.T, blocks int) string {
	store := t.TempDir()
	url, stop := start(t, producing(store, "", key))
	defer stop()
	for seed := range blocks {
		rt.Equal(t, publishSeed(url, seed).Status, http.StatusOK)
	}
	return store
}

func headerAt(url string, height int) core.Header {
	return rt.Must(core.ParseHeader([]byte(rt.Get(url + "/v1/headers/" + strconv.Itoa(height)).Body)))
}

// checkChain checks that a relay has exactly that many headers, linked and signed as the pin says.
func checkChain(t *testing.T, url, pin string, length int) {
	t.Helper()
	rt.Equal(t, rt.Metric(url, "pcmt_chain_length"), float64(length))
	for height := range length {
		rt.Check(t, pinned(pin).Header(headerAt(url, height)))
		if height > 0 {
			rt.Check(t, verifier.Child(headerAt(url, height-1), headerAt(url, height)))
		}
	}
}

func TestANewKeySignsItsFirstHeightAtOnceAndOnlyOnce(t *testing.T) {
	config := producing(storeOf(t, 2), "FIRST,NEW@2", newKey)
	for range 2 {
		url, stop := start(t, config)
		checkChain(t, url, "FIRST,NEW@2", 3)
		stop()
	}
}

func TestAPlannedChangeNeedsNoRestart(t *testing.T) {
	const pin = "FIRST,NEW@2,THIRD@3"
	url, _ := start(t, producing(storeOf(t, 1), pin, thirdKey, key, newKey))
	checkChain(t, url, pin, 1)
	rt.Contains(t, publishSeed(url, 10).Body, `"height":1`)
	checkChain(t, url, pin, 4)
	rt.Contains(t, publishSeed(url, 11).Body, `"height":4`)
}

func TestAProducerSignsNoHeightOfAKeyThatItLacks(t *testing.T) {
	var log rt.Log
	config := producing(storeOf(t, 1), "FIRST,NEW@2", key)
	config.Logger = slog.New(slog.NewTextHandler(&log, nil))
	url, _ := start(t, config)
	rt.Contains(t, log.String(), "will stop signing", "height=2")
	rt.Equal(t, publishSeed(url, 10).Status, http.StatusOK)

	refused := publishSeed(url, 11)
	rt.Equal(t, refused.Status, http.StatusServiceUnavailable)
	rt.Contains(t, refused.Body, spell("height 2 belongs to the key NEW"), "--key")
	checkChain(t, url, "FIRST", 2)
}

func TestAProducerThatCannotGoOnSaysWhatToType(t *testing.T) {
	type keys = []ed25519.PrivateKey
	advisedPin := regexp.MustCompile(`--producer (\S+@\d+)`)
	for name, c := range map[string]struct {
		pin    string
		keys   keys
		advice string
	}{
		"a new key and no pin":        {"", keys{newKey}, "--producer OLD,NEW@3, where OLD is"},
		"a new key as the whole pin":  {"NEW", keys{newKey}, "--producer OLD,NEW@3, where OLD is"},
		"a new key and the old pin":   {"FIRST", keys{newKey}, "--producer FIRST,NEW@3"},
		"a height that is too low":    {"FIRST,NEW@2", keys{newKey}, "--producer FIRST,NEW@3"},
		"a height that is too high":   {"FIRST,NEW@4", keys{newKey}, "another --key. To change now, write --producer FIRST,NEW@3"},
		"a planned key that was lost": {"FIRST,NEW@9", keys{thirdKey}, "--producer FIRST,THIRD@3"},
		"two keys and no pin":         {"", keys{newKey, key}, "--producer FIRST,NEW@HEIGHT, with a HEIGHT of 3 or more"},
		"only the retired key":        {"FIRST,NEW@3", keys{key}, "the key NEW, which is not a --key"},
		"one key twice":               {"", keys{key, key}, "the key FIRST twice"},
	} {
		t.Run(name, func(t *testing.T) {
			store := storeOf(t, 3)
			_, err := server.New(t.Context(), producing(store, c.pin, c.keys...))
			rt.Equal(t, err != nil, true)
			rt.Contains(t, err.Error(), spell(c.advice))

			if advice := advisedPin.FindStringSubmatch(err.Error()); advice != nil {
				pin := strings.Replace(advice[1], "OLD", "FIRST", 1)
				url, _ := start(t, producing(store, pin, c.keys...))
				checkChain(t, url, pin, 4)
			}
		})
	}
}

func TestAStoreThatHasChangedKeysKnowsTheWholePinToType(t *testing.T) {
	store := storeOf(t, 2)
	_, stop := start(t, producing(store, "FIRST,NEW@2", newKey))
	stop()
	for _, pin := range []string{"", "FIRST", "NEW"} {
		_, err := server.New(t.Context(), producing(store, pin, newKey))
		rt.Equal(t, strings.HasSuffix(fmt.Sprint(err), spell("write --producer FIRST,NEW@2")), true)
		_, err = server.New(t.Context(), producing(store, pin, thirdKey))
		rt.Contains(t, fmt.Sprint(err), spell("write --producer FIRST,NEW@2,THIRD@3"))
	}
}

func TestARelayRefusesAStoreThatItsPinRejects(t *testing.T) {
	config := server.Config{Store: server.Store{Location: storeOf(t, 3)}, Producer: chain.Producer, LaterKeys: pinned("FIRST,NEW@2").Later}
	_, err := server.New(t.Context(), config)
	rt.Equal(t, err != nil, true)

	config.LaterKeys = pinned("FIRST,NEW@3").Later
	url, _ := start(t, config)
	checkChain(t, url, "FIRST", 3)
}

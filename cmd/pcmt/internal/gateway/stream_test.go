package gateway

import (
	"bufio"
	"encoding/json"
	"net/http"
	"testing"
	"time"

	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestAnIdleStreamIsKeptAliveAndEachLineStillParses(t *testing.T) {
	t.Parallel()
	producer, _ := startProducer(t, key)
	url := setup{relay: producer, producer: producer, Config: Config{KeepAlive: time.Millisecond}}.start(t)
	response := rt.Must((&http.Client{Timeout: rt.Patience}).Get(url + "/v1/namespaces/rollup?from=0")) //nolint:bodyclose // on the next line
	defer response.Body.Close()
	body := bufio.NewReader(response.Body)
	rt.Equal(t, string(rt.Must(body.Peek(3))), "   ")

	// A line this long takes many writes, and no keep-alive may land between them.
	for _, data := range []string{string(rt.Block(1, 1<<20)), "short"} {
		answers(t, opClient(url).put(data), http.StatusOK)
		var line struct{ Blobs []struct{ Data []byte } }
		rt.Check(t, json.Unmarshal(rt.Must(body.ReadBytes('\n')), &line))
		rt.Equal(t, string(line.Blobs[0].Data) == data, true)
	}
}

package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/test/distant"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// gateway serves the namespace "rollup".
func (id identity) gateway(t testing.TB, args ...string) *process {
	return pcmt(t, append([]string{"gateway", "--listen", "127.0.0.1:0", "--producer", id.public, "--namespace", "rollup"}, args...)...).listening()
}

// post sends a blob of the namespace "rollup" to a producer or a gateway.
func (p *process) post(data string) rt.Response {
	return rt.Do(http.MethodPost, p.url+"/v1/blobs/rollup", strings.NewReader(data), "Authorization", "Bearer "+token)
}

func idIn(t testing.TB, receipt rt.Response) blob.ID {
	t.Helper()
	wantAnswer(t, receipt, http.StatusOK)
	var answer struct{ ID blob.ID }
	rt.Check(t, json.Unmarshal([]byte(receipt.Body), &answer))
	return answer.ID
}

func (p *process) getBlob(id any) rt.Response { return rt.Get(fmt.Sprint(p.url, "/v1/blobs/", id)) }

func wantAnswer(t testing.TB, answer rt.Response, status int, words ...string) {
	t.Helper()
	if answer.Status != status {
		t.Fatalf("got HTTP %d, want %d: %.300s", answer.Status, status, answer.Body)
	}
	rt.Contains(t, answer.Body, words...)
}

// openStream returns a function that waits for the next line.
func openStream(t *testing.T, url string) func() string {
	response := rt.Must((&http.Client{Timeout: rt.Patience}).Get(url + "/v1/namespaces/rollup?from=0")) //nolint:bodyclose // at the test's end
	t.Cleanup(func() { response.Body.Close() })
	lines := bufio.NewReader(response.Body)
	return func() string { return rt.Must(lines.ReadString('\n')) }
}

func TestTheStreamGetsThroughAPlainProxyPass(t *testing.T) {
	t.Parallel()
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--block-time", "1ms")
	gateway := id.gateway(t, "--relay", producer.url)
	free := rt.Must(net.Listen("tcp", "127.0.0.1:0"))
	rt.Check(t, free.Close())
	runNginx(t, fmt.Sprintf("server { listen %v; location / { proxy_pass %s; } }", free.Addr(), gateway.url))
	proxy := "http://" + free.Addr().String()
	rt.Eventually(t, "nginx to listen", func() bool { return rt.Get(proxy+"/healthz").Status == http.StatusOK })

	next := openStream(t, proxy)
	for range 2 {
		posted := idIn(t, producer.post("a"))
		rt.Contains(t, next(), posted.String())
	}
}

func TestWithDefaultLimitsWhatWasAcknowledgedIsInTheStream(t *testing.T) {
	t.Parallel()
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--block-time", "1s")
	gateway := id.gateway(t, "--relay", producer.url, "--submit-to", producer.url, "--timeout", "1m")
	var receipts [2]rt.Response
	var posts sync.WaitGroup
	for i := range receipts {
		posts.Go(func() { receipts[i] = gateway.post(string(rt.Block(i, 9_000_000))) })
	}
	posts.Wait()
	first, second := idIn(t, receipts[0]), idIn(t, receipts[1])
	next, streamed := openStream(t, gateway.url), ""
	for range max(first.Height, second.Height) + 1 {
		line := next()
		streamed += line[:min(len(line), 1000)]
	}
	rt.Contains(t, streamed, first.String(), second.String())
}

func TestCheckBlobTakesTheGatewaysAnswer(t *testing.T) {
	t.Parallel()
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--block-time", "1ms")
	gateway := id.gateway(t, "--relay", producer.url)
	posted := idIn(t, producer.post("hello"))
	answer := gateway.getBlob(posted.String() + "?proof=true").Body
	var fields struct{ Proof string }
	rt.Check(t, json.Unmarshal([]byte(answer), &fields))
	checkBlob := func(saved string) []string {
		return []string{"check-blob", "--producer", id.public, writeFile(t, []byte(saved)), "-o", "-"}
	}
	otherData := strings.Replace(answer, "aGVsbG8=", "b3RoZXI=", 1)
	for _, saved := range []string{answer, "\ufeff" + answer, otherData, fields.Proof + "\n"} {
		rt.Equal(t, pcmt(t, checkBlob(saved)...).exits(0), "hello")
	}
	rt.Contains(t, failure(t, 1, checkBlob(gateway.getBlob(posted).Body)...), "?proof=true")
	rt.Contains(t, failure(t, 1, checkBlob(gateway.getBlob("0").Body)...), "the gateway's refusal")
	rt.Contains(t, failure(t, 1, checkBlob(answer[:len(answer)/2])...), "not the gateway's whole answer")
}

func TestAReadWaitsForAWatcherThatIsJustBehind(t *testing.T) {
	t.Parallel()
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--block-time", "1ms")
	watcher := serve(t, "--follow", distant.URL(t, producer.url, 100*time.Millisecond), "--producer", id.public)
	gateway := id.gateway(t, "--relay", watcher.url, "--timeout", "1m")
	flags := []string{"--relay", watcher.url, "--producer", id.public, "--timeout", "1h"}

	first := idIn(t, producer.post("first"))
	rt.Equal(t, pcmt(t, append([]string{"get", first.String(), "-o", "-"}, flags...)...).exits(0), "first")
	second := idIn(t, producer.post("second"))
	rt.Contains(t, pcmt(t, append([]string{"blobs", "--namespace", "rollup", "--height", "1"}, flags...)...).exits(0), second.String())
	wantAnswer(t, gateway.getBlob(idIn(t, producer.post("third"))), http.StatusOK)

	first.Height = 1000 // too far ahead to wait an hour for
	rt.Contains(t, failure(t, 1, append([]string{"get", first.String(), "-o", "-"}, flags...)...), "not found")
}

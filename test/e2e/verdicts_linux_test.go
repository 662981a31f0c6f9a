package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/test/distant"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// blockWith returns a block whose one blob of the namespace "rollup" is data.
func blockWith(data string) []byte {
	block, _, _ := blob.Pack([8]byte{}, []blob.Blob{
		{Namespace: rt.Must(blob.ParseNamespace("rollup")), Data: []byte(data)},
		{Namespace: rt.Must(blob.ParseNamespace("zebra")), Data: rt.Block(1, 20_000)},
	})
	return block
}

func treeWith(data string) *attack.Tree {
	block := blockWith(data)
	return attack.Encode(block, rt.Shape(len(block)), attack.Faults{})
}

func firstBlobOf(height int, tree *attack.Tree) string {
	return fmt.Sprintf("%d/%v/rollup/0", height, tree.Commitment())
}

// get writes a blob to standard output, and its verdict in JSON to standard error.
func (id identity) get(t testing.TB, blob any, args ...string) *process {
	return pcmt(t, append([]string{"get", "--producer", id.public, fmt.Sprint(blob), "-o", "-", "--json"}, args...)...)
}

func TestARivalThatAnswersFirstStopsTheChain(t *testing.T) {
	t.Parallel()
	id, shared, rival := keygen(t), treeWith("shared"), treeWith("rival")
	// Both stores begin with the same block, since a header's date is part of its hash.
	honestStore, liarStore := t.TempDir(), t.TempDir()
	serve(t, "--key", id.file, "--store", honestStore, treeFile(t, shared)).stop()
	rt.Check(t, os.CopyFS(liarStore, os.DirFS(honestStore)))
	honest := serve(t, "--key", id.file, "--store", honestStore, treeFile(t, treeWith("real")))
	liar := serve(t, "--key", id.file, "--store", liarStore, treeFile(t, rival))
	relays := []string{"--relay", liar.url, "--relay", distant.URL(t, honest.url, 40*time.Millisecond), "--timeout", "1m"}
	const stop = `"stop":{"height":1,"cause":"equivocation"}`

	state := t.TempDir()
	for _, flags := range [][]string{relays, {"--relay", liar.url}} { // the second time, only the stored evidence says so
		get := id.get(t, firstBlobOf(1, rival), append([]string{"--state", state}, flags...)...)
		rt.Equal(t, get.exits(3), "")
		rt.Contains(t, get.stderr.String(), `"status":"unavailable"`, stop, "has stopped", "two headers for height 1")
	}
	id.follow(t, relays...).stdout.Await(t, `{"event":"stop","height":1,"cause":"equivocation","headers":[{`)

	gateway := id.gateway(t, relays...)
	wantAnswer(t, gateway.getBlob(firstBlobOf(1, rival)), http.StatusServiceUnavailable, stop)
	wantAnswer(t, gateway.getBlob(firstBlobOf(0, shared)), http.StatusOK)
	wantAnswer(t, rt.Get(gateway.url+"/v1/confirmed"), http.StatusOK, stop)
	wantAnswer(t, rt.Get(gateway.url+"/readyz"), http.StatusServiceUnavailable, "has stopped", "height 1")
	rt.Equal(t, rt.Metric(gateway.url, "pcmt_gateway_stop_height"), 1)
	rt.Equal(t, rt.Metric(gateway.url, `pcmt_gateway_stopped{cause="equivocation"}`), 1)
	rt.Equal(t, rt.Metric(gateway.url, `pcmt_gateway_stopped{cause="conviction"}`), 0)
	gateway.stderr.Await(t, "the chain is stopped", "height=1", "cause=equivocation")
}

func TestANamedWatcherThatSkippedABlockKeepsItUnavailable(t *testing.T) {
	t.Parallel()
	id, small := keygen(t), treeWith("small")
	block := blockWith(strings.Repeat("x", 100_000))
	bad := attack.Miscode(block, rt.Shape(len(block)))
	producer := serve(t, "--key", id.file, treeFile(t, small), treeFile(t, bad))
	watcher := serve(t, "--follow", producer.url, "--producer", id.public, "--max-block", "50kB")
	watcher.stderr.Await(t, "WARN", "--max-block", "256")
	flags := []string{"--relay", producer.url, "--watcher", watcher.url}
	audited := `"audited":["ws://` + watcher.address() + `/"]`

	// Once the watcher has vouched, there is no fraud proof to wait for.
	get := id.get(t, firstBlobOf(0, small), append(flags, "--fraud-wait", "1h", "--timeout", "1m")...)
	rt.Equal(t, get.exits(0), "small")
	rt.Contains(t, get.stderr.String(), audited)
	rt.Contains(t, pcmt(t, "sample", "--watcher", watcher.url, small.Commitment().String()).exits(0), "audited by ws://"+watcher.address())

	flags = append(flags, "--timeout", "2s")
	get, gateway := id.get(t, firstBlobOf(1, bad), flags...), id.gateway(t, flags...)
	wantAnswer(t, gateway.getBlob(firstBlobOf(1, bad)), http.StatusServiceUnavailable, `"status":"unavailable"`)
	rt.Equal(t, get.exits(3), "")
}

func TestAQuorumOfWatchersIsEnough(t *testing.T) {
	t.Parallel()
	id, tree := keygen(t), treeWith("a")
	producer := serve(t, "--key", id.file, treeFile(t, tree))
	watcher := serve(t, "--follow", producer.url, "--producer", id.public)
	watchers := []string{"--watcher", watcher.url, "--watcher", closedPort(t)}
	rt.Equal(t, id.get(t, firstBlobOf(0, tree), append(watchers, "--quorum", "1", "--timeout", "1h")...).exits(0), "a")
	rt.Equal(t, id.get(t, firstBlobOf(0, tree), append(watchers, "--timeout", "1s")...).exits(3), "")
}

func TestAProducerThatLostItsStoreGetsNoPutAcknowledged(t *testing.T) {
	t.Parallel()
	id, state := keygen(t), t.TempDir()
	producer := serve(t, "--key", id.file, "--block-time", "1ms")
	gateway := id.gateway(t, "--relay", producer.url, "--submit-to", producer.url, "--state", state)
	for range 6 {
		idIn(t, gateway.post("before"))
	}
	rt.AwaitMetric(t, gateway.url, "pcmt_gateway_confirmed_length", 6)
	checkpoint := rt.Get(gateway.url + "/v1/head").Body
	gateway.stop()
	producer.stop()

	producer = serve(t, "--key", id.file, "--block-time", "1ms")
	flags := []string{"--relay", producer.url, "--submit-to", producer.url, "--request-timeout", "1s"}
	for _, memory := range [][]string{{"--state", state}, {"--checkpoint", checkpoint}} {
		gateway = id.gateway(t, append(memory, flags...)...)
		wantAnswer(t, gateway.post("after"), http.StatusServiceUnavailable)
		gateway.stderr.Await(t, "contradicts the checkpoint")
		wantAnswer(t, rt.Get(gateway.url+"/readyz"), http.StatusServiceUnavailable)
	}
	posted := idIn(t, producer.post("after"))
	get := id.get(t, posted, "--relay", producer.url, "--checkpoint", checkpoint, "--timeout", "1s")
	rt.Equal(t, get.exits(3), "")
	rt.Contains(t, get.stderr.String(), "contradicts the checkpoint")

	// With no memory of the chain, a client cannot tell.
	rt.Equal(t, id.get(t, posted, "--relay", producer.url).exits(0), "after")
}

// Each command here would outlast the test if it waited for its timeout.
func TestReadDoesNotWaitForADeadRelay(t *testing.T) {
	t.Parallel()
	tree := treeWith("a")
	relay := serve(t, treeFile(t, tree))
	for _, dead := range []string{closedPort(t), silentPort(t)} {
		read := pcmt(t, "read", "--relay", dead, "--relay", relay.url, "--timeout", "1h", tree.Commitment().String(), "-o", "-", "--length", "4")
		rt.Equal(t, read.exits(0), "PCMB")
	}
}

func TestAPrunedHeightIsReportedWithoutWaitingForTheTimeout(t *testing.T) {
	t.Parallel()
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--block-time", "1ms", "--retain-size", "1")
	first := idIn(t, producer.post("first"))
	idIn(t, producer.post("second"))
	rt.Eventually(t, "the first block to be pruned", func() bool {
		_, served := rt.Dial(t, producer.url).Ask(wire.GetDescriptor{Commitment: first.Commitment}).(wire.Descriptor)
		return !served
	})
	flags := []string{"--relay", producer.url, "--timeout", "1h"}
	watch := pcmt(t, append([]string{"blobs", "--producer", id.public, "--namespace", "rollup", "--height", "0", "--follow"}, flags...)...)
	watch.stdout.Await(t, "block 0", "unavailable", "pruned")
	rt.Contains(t, openStream(t, id.gateway(t, flags...).url)(), `"height":0`, `"status":"unavailable"`, "pruned")
}

func TestTheWaitForFraudIsSpentOnceForEachBlockAndOverlaps(t *testing.T) {
	t.Parallel()
	const wait, blocks = 2 * time.Second, 40
	id := keygen(t)
	producer := serve(t, "--key", id.file, "--block-time", "1ms")
	var ids []blob.ID
	for range blocks + sampler.DefaultWindow { // the gateway waits for the last ones as it follows
		ids = append(ids, idIn(t, producer.post("a")))
	}
	gateway := id.gateway(t, "--relay", producer.url, "--fraud-wait", wait.String())
	start := time.Now()
	wantAnswer(t, gateway.getBlob(ids[0]), http.StatusOK)
	if spent := time.Since(start); spent < wait {
		t.Fatalf("the first answer came after %v", spent)
	}
	// Either loop would pass the limit if each of its requests waited.
	for _, again := range slices.Concat(slices.Repeat(ids[:1], blocks), ids[:blocks]) {
		wantAnswer(t, gateway.getBlob(again), http.StatusOK)
		if spent := time.Since(start); spent > blocks*wait*3/4 {
			t.Fatalf("the request for height %d ended after %v", again.Height, spent)
		}
	}
}

func TestANewKeyInThePinLiftsTheStop(t *testing.T) {
	t.Parallel()
	old, next, store, state := keygen(t), keygen(t), t.TempDir(), t.TempDir()
	block := blockWith("bad")
	bad, above := attack.Miscode(block, rt.Shape(len(block))), treeWith("above")
	producer := serve(t, "--key", old.file, "--store", store, treeFile(t, bad), treeFile(t, above))
	rt.As[wire.Done](t, rt.Dial(t, producer.url).Ask(wire.PutProof{Proof: rt.ProofAgainst(t, bad)}))
	follower := old.follow(t, "--relay", producer.url, "--state", state)
	follower.stdout.Await(t, `"event":"fraud"`, `"height":0`)
	follower.stdout.Await(t, `"event":"stop","height":0,"cause":"conviction"`)
	follower.stop()
	proof := filepath.Join(t.TempDir(), "proof")

	pinned := identity{public: old.public + "," + next.public + "@2"}
	follower = pinned.follow(t, "--relay", producer.url, "--state", state)
	follower.stdout.Await(t, `"event":"stop"`)
	producer.stop()
	producer = serve(t, "--key", next.file, "--producer", pinned.public, "--store", store, "--block-time", "1ms", "--listen", producer.address())
	follower.stdout.Await(t, `{"event":"resumed","height":2}`)

	flags := []string{"--relay", producer.url, "--state", state}
	pinned.get(t, firstBlobOf(0, bad), flags...).exits(4)
	rt.Equal(t, pinned.get(t, firstBlobOf(1, above), flags...).exits(0), "above")
	pinned.get(t, idIn(t, producer.post("new")), append(flags, "--proof", proof)...).exits(0)
	rt.Equal(t, pcmt(t, "check-blob", "--producer", pinned.public, proof, "-o", "-").exits(0), "new")
	rt.Contains(t, failure(t, 1, "check-blob", "--producer", old.public, proof, "-o", "-"), "another chain")
}

func TestCheckBlobRefusesAProofThatContradictsTheCheckpoint(t *testing.T) {
	t.Parallel()
	id := keygen(t)
	trusted, rival := serve(t, "--key", id.file, "--block-time", "1ms"), serve(t, "--key", id.file, "--block-time", "1ms")
	proofs := map[*process][]string{}
	for _, producer := range []*process{trusted, rival} {
		gateway := id.gateway(t, "--relay", producer.url)
		for range 3 {
			answer := gateway.getBlob(idIn(t, producer.post("a")).String() + "?proof")
			proofs[producer] = append(proofs[producer], writeFile(t, []byte(answer.Body)))
		}
	}
	checkpoint := rt.Get(id.gateway(t, "--relay", trusted.url).url + "/v1/headers/1").Body
	check := []string{"check-blob", "--producer", id.public, "--checkpoint", checkpoint, "-o", "-"}
	for height := range 3 {
		pcmt(t, append(check, proofs[trusted][height])...).exits(0)
		rt.Contains(t, failure(t, 1, append(check, proofs[rival][height])...), "contradicts the checkpoint")
	}
}

package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/sampler"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestAMiscodedBlockIsRejectedByEveryClient(t *testing.T) {
	t.Parallel()
	id, store := keygen(t), t.TempDir()
	producer := serve(t, "--key", id.file, "--store", store)
	watcher := serve(t, "--follow", producer.url, "--producer", id.public, "--store", t.TempDir())
	followers := []*process{
		id.follow(t, "--relay", watcher.url), id.follow(t, "--relay", producer.url),
		id.follow(t, "--relay", producer.url, "--relay", watcher.url),
	}
	good := publishFile(t, producer.url, rt.Block(1, rt.BlockSize))
	for _, follower := range followers {
		follower.awaitVerdict(good, "available")
	}

	bad := rt.Miscoded(2)
	producer.stop()
	producer = serve(t, "--key", id.file, "--store", store, "--listen", producer.address(), treeFile(t, bad))
	for _, follower := range followers {
		follower.awaitVerdict(bad.Commitment(), "fraud")
	}
	descendant := publishFile(t, producer.url, rt.Block(3, 100))
	latecomer := id.follow(t, "--relay", watcher.url, "--window", "1")
	for _, follower := range append(followers, latecomer) {
		follower.stdout.Await(t, descendant, `"status":"unavailable"`, "descends from the convicted block at height 1")
		if strings.Contains(follower.stdout.String(), descendant+`","status":"available"`) {
			t.Error("a descendant of the convicted block was reported as good")
		}
	}
	for _, relay := range []*process{producer, watcher} {
		rt.Equal(t, pcmt(t, "sample", "--relay", relay.url, bad.Commitment().String()).exits(4), "fraud")
		rt.Equal(t, pcmt(t, "check-proof", writeFile(t, []byte(rt.Get(relay.url+"/v1/blocks/"+bad.Commitment().String()+"/proof").Body))).exits(0), bad.Commitment().String())
	}
}

func TestAWatcherSettlesABlockFromSamplesAlone(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		tree   *attack.Tree
		metric string
	}{"rebuilds": {rt.Honest(1), "pcmt_watcher_decoded_total"}, "convicts": {rt.Miscoded(1), "pcmt_convicted_blocks"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			id, store, commitment := keygen(t), t.TempDir(), c.tree.Commitment()
			producer := serve(t, "--key", id.file, treeFile(t, c.tree))
			watcher := serve(t, "--follow", rt.Gate(t, producer.url, rt.HeadersOnly), "--producer", id.public, "--store", store)
			watcher.stderr.Await(t, "block is undecodable")

			rt.Contains(t, pcmt(t, "sample", "--relay", producer.url, "--relay", watcher.url, commitment.String()).exits(0), "available")
			rt.Eventually(t, "its samples", func() bool { return rt.Metric(watcher.url, "pcmt_watcher_openings_total") > 0 })
			rt.Equal(t, rt.Metric(watcher.url, c.metric), 0)
			rt.Eventually(t, "enough clients", func() bool {
				rt.Sample(t, commitment, producer.url, watcher.url)
				return rt.Metric(watcher.url, c.metric) == 1
			})

			producer.kill()
			if name == "convicts" {
				rt.Equal(t, rt.Sample(t, commitment, watcher.url).Status, sampler.StatusFraud)
				return
			}
			rt.Equal(t, rt.Sample(t, commitment, watcher.url).Status, sampler.StatusAvailable)
			rt.Equal(t, bytes.Equal(rt.Must(os.ReadFile(filepath.Join(store, "trees", commitment.String()+".tree"))), c.tree.File), true)
		})
	}
}

func TestTreeFilesAreServedAsTheyAre(t *testing.T) {
	t.Parallel()
	honest, withheld, miscoded, short := rt.Honest(1), rt.Withheld(2), rt.Miscoded(3), rt.Honest(4)
	short.File = short.File[:short.Shape.RecordOffset(0, 1)]
	relay := serve(t, treeFile(t, honest), treeFile(t, withheld), treeFile(t, miscoded), treeFile(t, short))
	for tree, code := range map[*attack.Tree]int{honest: 0, withheld: 3, miscoded: 0, short: 3} {
		sample := pcmt(t, "sample", "--relay", relay.url, "--confidence", "0.999999999", tree.Commitment().String())
		sample.exits(code)
		if strings.Contains(sample.stderr.String(), "it sent") {
			t.Errorf("the relay sent garbage: %s", &sample.stderr)
		}
	}
}

func TestATreeFileIsSignedOnceAcrossRestarts(t *testing.T) {
	t.Parallel()
	id, store, first, second := keygen(t), t.TempDir(), treeFile(t, rt.Honest(1)), treeFile(t, rt.Honest(2))
	serve(t, "--key", id.file, "--store", store, first, first).kill()
	producer := serve(t, "--key", id.file, "--store", store, second, first)
	rt.Equal(t, rt.Metric(producer.url, "pcmt_chain_length"), 2)
	rt.Contains(t, failure(t, 1, "serve", "--listen", "127.0.0.1:0", "--store", store), "another process is using it")
	producer.stop()

	rt.Contains(t, failure(t, 1, "serve", "--listen", "127.0.0.1:0", "--store", store, "--key", keygen(t).file), "another key", "did not sign its newest header", "@2")
	rt.Contains(t, failure(t, 1, "serve", "--listen", "127.0.0.1:0", "--store", store, "--key", id.file, "--chain-id", "other"), `its chain id is "pcmt", not "other"`)
	relay := serve(t, "--store", store)
	rt.Equal(t, rt.Sample(t, rt.Honest(2).Commitment(), relay.url).Status, sampler.StatusAvailable)
	rt.Contains(t, failure(t, 1, "serve", "--listen", "127.0.0.1:0", "--follow", relay.url, "--producer", keygen(t).public), "no relay serves this chain")
}

// failure runs a command that must fail, and returns the last line of its log.
func failure(t *testing.T, code int, args ...string) string {
	t.Helper()
	p := pcmt(t, args...)
	p.exits(code)
	lines := strings.Split(strings.TrimSpace(p.stderr.String()), "\n")
	return lines[len(lines)-1]
}

func TestScrubCommand(t *testing.T) {
	t.Parallel()
	id, store, tree := keygen(t), t.TempDir(), rt.Honest(1)
	serve(t, "--key", id.file, "--store", store, treeFile(t, tree)).stop()
	path := filepath.Join(store, "trees", tree.Commitment().String()+".tree")
	rt.Check(t, os.Truncate(path, int64(len(tree.File)-5000)))
	rt.Equal(t, pcmt(t, "scrub", "--store", store).exits(0), "repaired tree "+tree.Commitment().String()+"\n0 intact, 1 repaired, 0 convicted, 0 lost")
	rt.Equal(t, bytes.Equal(rt.Must(os.ReadFile(path)), tree.File), true)

	rt.Check(t, os.Truncate(path, 1000))
	rt.Contains(t, pcmt(t, "scrub", "--store", store).exits(3), "lost tree", "undecodable")
	serve(t, "--key", id.file, "--store", store, treeFile(t, rt.Miscoded(2))).stop()
	rt.Contains(t, pcmt(t, "scrub", "--store", store).exits(4), "convicted tree")
}

package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	rt "github.com/pcmt/pcmt/test/relaytest"
)

// A drill is the network of docs/keys.md, and what a rollup and a wallet have sent to it.
type drill struct {
	*shell
	producer, watcher, gateway string

	batches map[string]string // by OP commitment
	blobs   map[string]string // by id
}

func startDrill(t *testing.T) *drill {
	t.Parallel()
	d := &drill{shell: newShell(t), batches: map[string]string{}, blobs: map[string]string{}}
	d.follow("a-network-to-practise-on")
	d.producer, d.watcher, d.gateway = d.value("echo $PRODUCER_URL"), d.value("echo $WATCHER_URL"), d.value("echo $GATEWAY_URL")
	d.put()
	d.submit()
	return d
}

func (d *drill) follow(section string) { d.run(stepsOf(d.t, "keys.md", section)...) }

// put sends a batch as the OP Stack's batcher does, and returns the URL of its commitment.
func (d *drill) put() string {
	d.t.Helper()
	batch := fmt.Sprint("batch of step ", d.steps, ", number ", len(d.batches))
	answer := rt.Do(http.MethodPost, d.gateway+"/put", strings.NewReader(batch))
	wantAnswer(d.t, answer, http.StatusOK)
	url := fmt.Sprintf("%s/get/0x%x", d.gateway, answer.Body)
	d.batches[url] = batch
	return url
}

// submit sends a blob to the producer itself, which gives an id whether or not it can be read.
func (d *drill) submit() string {
	d.t.Helper()
	data := fmt.Sprint("blob of step ", d.steps)
	id := d.value("echo " + data + " | pcmt submit --relay $PRODUCER_URL --namespace rollup -")
	d.blobs[id] = data
	return id
}

func (d *drill) length() int { return int(rt.Metric(d.producer, "pcmt_chain_length")) }

func (d *drill) awaitWatcher() {
	d.t.Helper()
	rt.AwaitMetric(d.t, d.watcher, "pcmt_chain_length", float64(d.length()))
	rt.AwaitMetric(d.t, d.watcher, "pcmt_watcher_pending_blocks", 0)
}

func (d *drill) backUp() { d.run("stop $PRODUCER; cp -R chain backup; producer --key old.key") }

// checkGoesOn checks that the chain takes new batches, and that all the earlier ones read: through
// the gateway, which has kept its state, and with a new client that asks only the watcher.
func (d *drill) checkGoesOn() {
	d.t.Helper()
	d.put()
	d.awaitWatcher()
	for url, batch := range d.batches {
		wantAnswer(d.t, rt.Get(url), http.StatusOK, batch)
	}
	for id, data := range d.blobs {
		wantAnswer(d.t, rt.Get(d.gateway+"/v1/blobs/"+id), http.StatusOK, base64.StdEncoding.EncodeToString([]byte(data+"\n")))
		rt.Equal(d.t, d.value("pcmt get --no-state --watcher $WATCHER_URL --producer $PIN -o - "+id), data)
	}
	rt.Equal(d.t, rt.Metric(d.watcher, "pcmt_watcher_dead_end"), 0)
}

// checkChanged is checkGoesOn, for a chain whose newest block the first key has not signed.
func (d *drill) checkChanged() {
	d.t.Helper()
	newest := d.submit()
	d.checkGoesOn()
	rt.Equal(d.t, d.value("pcmt get --no-state --relay $PRODUCER_URL --producer ${PIN%,*} --timeout 200ms -o - "+newest+" || echo refused"), "refused")
}

func TestTheManualsPlannedChangeOfKeyMakesNoPause(t *testing.T) {
	d := startDrill(t)
	d.run("pcmt get --relay $PRODUCER_URL --producer $PIN -o old.blob --proof old.proof " + d.submit())
	steps := stepsOf(t, "keys.md", "a-planned-change")
	beforeTheHeight, afterIt := steps[:len(steps)-1], steps[len(steps)-1]
	d.run(beforeTheHeight...)

	height, before := rt.Must(strconv.Atoi(d.value("echo $HEIGHT"))), d.length()
	puts := 0
	for ; d.length() <= height+1; puts++ {
		d.put() // at the first try, and with no restart
	}
	rt.Equal(t, before < height && d.length() == before+puts+1, true) // the one more is the new key's empty block
	d.run(afterIt)
	d.checkChanged()
	d.run("pcmt check-blob --producer $PIN old.proof -o checked; cmp checked old.blob")
}

func TestTheManualsStepsForALostKey(t *testing.T) {
	d := startDrill(t)
	d.run("rm old.key")
	d.follow("a-lost-key")
	d.checkChanged()
}

func TestTheManualsStepsForRestoringABackup(t *testing.T) {
	d := startDrill(t)
	d.backUp()
	d.put()
	d.submit()
	d.awaitWatcher()
	d.run("stop $PRODUCER; rm -r chain; cp -R backup chain")
	rt.Equal(t, d.value("producer --key old.key || echo refused"), "refused")
	d.output.Await(t, "which the store lacks", "--follow")

	d.run("rm -r chain")
	d.follow("restoring-a-backup")
	d.checkGoesOn()
	rt.Equal(t, rt.Metric(d.watcher, "pcmt_equivocation"), 0)
}

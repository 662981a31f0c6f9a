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
	first   string            // of those ids
}

func startDrill(t *testing.T) *drill {
	t.Parallel()
	d := &drill{shell: newShell(t), batches: map[string]string{}, blobs: map[string]string{}}
	d.follow("a-network-to-practise-on")
	d.producer, d.watcher, d.gateway = d.value("echo $PRODUCER_URL"), d.value("echo $WATCHER_URL"), d.value("echo $GATEWAY_URL")
	d.put()
	d.first = d.submit()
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

// awaitStop waits until the gateway refuses a blob, for that cause.
func (d *drill) awaitStop(id, cause string) {
	d.t.Helper()
	rt.Eventually(d.t, "a stop for "+cause, func() bool {
		answer := rt.Get(d.gateway + "/v1/blobs/" + id)
		return answer.Status == http.StatusServiceUnavailable && strings.Contains(answer.Body, `"cause":"`+cause)
	})
}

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
	withOldPin := "pcmt get --no-state --relay $PRODUCER_URL --producer ${PIN%,*} -o - "
	rt.Contains(d.t, d.value(withOldPin+newest+" 2>&1 || echo exit $?"), "another chain", "exit 1")
	rt.Equal(d.t, d.value(withOldPin+d.first), d.blobs[d.first])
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

func TestTheManualsStepsForAStolenKey(t *testing.T) {
	d := startDrill(t)
	d.run("stop $PRODUCER; cp -R chain loot", "start $PRODUCER_URL serve --store loot --key old.key --block-time 10ms; THIEF=$!")
	var forged []string
	for range 2 { // the watcher and the gateway both believe these
		forged = append(forged, d.put())
	}
	d.awaitWatcher()
	d.run("stop $WATCHER; stop $THIEF; producer --key old.key; watcher")
	rt.Equal(t, d.value("wait $PRODUCER || echo $?"), "1") // its peer shows it the thief's headers
	d.output.Await(t, "which the store lacks")

	d.run("relay; PRODUCER=$RELAY")
	d.follow("a-stolen-key")
	for _, url := range forged {
		delete(d.batches, url)
	}
	d.checkChanged()
	for _, url := range forged {
		wantAnswer(t, rt.Get(url), http.StatusServiceUnavailable)
	}
}

func TestTheManualsStepsAfterAConviction(t *testing.T) {
	d := startDrill(t)
	bad := rt.Miscoded(1)
	d.run("stop $PRODUCER; producer --key old.key " + treeFile(t, bad))
	rt.AwaitMetric(t, d.watcher, "pcmt_convicted_blocks", 1)
	d.awaitStop(d.submit(), "conviction")

	d.follow("a-conviction")
	d.checkChanged()
	rt.Contains(t, d.value(fmt.Sprint("pcmt sample --no-state --relay $WATCHER_URL ", bad.Commitment(), " || echo exit $?")), "fraud", "exit 4")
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

func TestTheManualsStepsForAHeightThatWasSignedTwice(t *testing.T) {
	d := startDrill(t)
	d.backUp()
	d.put()
	above := d.submit()
	d.awaitWatcher()
	d.run("stop $PRODUCER; rm -r chain; mv backup chain", "start $PRODUCER_URL serve --store chain --key old.key --block-time 10ms; PRODUCER=$!")
	dropped := d.submit()
	delete(d.blobs, dropped)
	d.awaitStop(above, "equivocation")

	d.follow("a-height-that-was-signed-twice")
	d.checkChanged()
	wantAnswer(t, rt.Get(d.gateway+"/v1/blobs/"+dropped), http.StatusServiceUnavailable, "the producer signed")
}

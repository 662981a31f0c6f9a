package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// A deployment is a producer, a watcher, and a gateway that the watcher must vouch to.
// Each keeps its store or state when it is started again.
type deployment struct {
	t                                  *testing.T
	producerStore, watcherStore, state string

	pin               string
	producer, watcher *process
	gateway           rollupGateway
}

func deploy(t *testing.T, id identity) *deployment {
	d := &deployment{t: t, producerStore: t.TempDir(), watcherStore: t.TempDir(), state: t.TempDir()}
	d.start(id, id.public)
	return d
}

func (d *deployment) start(id identity, pin string, trees ...string) {
	d.pin = pin
	d.producer = serve(d.t, append([]string{"--store", d.producerStore, "--key", id.file, "--producer", pin, "--block-time", "10ms"}, trees...)...)
	d.watcher = serve(d.t, "--store", d.watcherStore, "--follow", d.producer.url, "--producer", pin)
	d.gateway = startRollupGateway(d.t, pin, append(d.relays(), "--state", d.state, "--submit-to", d.producer.url)...)
}

func (d *deployment) restart(id identity, pin string, trees ...string) {
	d.gateway.stop()
	d.watcher.stop()
	d.producer.stop()
	d.start(id, pin, trees...)
}

// changeKey goes on under a new key, from the producer's next height.
func (d *deployment) changeKey() {
	successor, next := keygen(d.t), rt.Metric(d.producer.url, "pcmt_chain_length")
	d.restart(successor, fmt.Sprintf("%s,%s@%v", d.pin, successor.public, next))
	rt.AwaitMetric(d.t, d.watcher.url, "pcmt_chain_length", next+1)
}

func (d *deployment) relays(more ...string) []string {
	return append([]string{"--relay", d.producer.url, "--watcher", d.watcher.url}, more...)
}

// reads ends the test unless the gateway, and a new client, give each batch.
func (d *deployment) reads(batches ...batch) {
	d.t.Helper()
	d.gateway.reads(batches...)
	for _, b := range batches {
		rt.Equal(d.t, b.get(d.t, d.pin, d.relays()...).exits(0), b.data)
	}
}

// isStopped ends the test unless the gateway, and a new client, refuse the batch for a stop.
func (d *deployment) isStopped(b batch, stop string) {
	d.t.Helper()
	d.gateway.awaitRefusal(b)
	rt.Contains(d.t, rt.Get(d.gateway.url+"/v1/blobs/"+b.id.String()).Body, `"stop":`+stop)
	client := b.get(d.t, d.pin, d.relays("--json")...)
	rt.Equal(d.t, client.exits(3), "")
	rt.Contains(d.t, client.stderr.String(), `"stop":`+stop)
}

// handTo gives a watcher all of a block's data, under a header that no relay has. It
// returns the first reply.
func handTo(watcher *process, signer identity, height uint64, tree *attack.Tree) wire.Message {
	peer := rt.Dial(watcher.t, watcher.url)
	header := rt.Sign(signer.key, core.Header{Height: height, Commitment: tree.Commitment()})
	var replies []wire.Message
	for layer := range tree.Shape.Top() + 1 {
		g := tree.Shape.Layer(layer)
		cells := make([]core.Cell, g.DataCells())
		for i := range cells {
			cells[i] = core.Cell{Layer: layer, Node: i / g.DataFragments(), Fragment: i % g.DataFragments()}
		}
		for part := range slices.Chunk(cells, 4096) {
			opening := rt.Must(rt.Must(tree.Shape.Select(part)).Open(nil, tree.File))
			replies = append(replies, peer.Ask(wire.PutOpening{Commitment: header.Commitment, Descriptor: tree.Bytes(), Cells: part, Opening: opening, Header: &header}))
		}
	}
	return replies[0]
}

func TestAChainOutlivesTheTheftOfItsKey(t *testing.T) {
	t.Parallel()
	stolen := keygen(t)
	d := deploy(t, stolen)
	old := []batch{d.gateway.put("first"), d.gateway.put("second"), d.gateway.put("third")}

	// The thief hands the watcher miscoded blocks: one where the new key will sign, and a rival.
	rt.As[wire.Done](t, handTo(d.watcher, stolen, 4, rt.Miscoded(1)))
	rt.As[wire.Done](t, handTo(d.watcher, stolen, 1, rt.Miscoded(2)))
	rt.AwaitMetric(t, d.watcher.url, "pcmt_convicted_blocks", 2)
	d.isStopped(old[1], `{"height":1,`)
	d.isStopped(old[2], `{"height":1,`)
	d.reads(old[0])

	d.changeKey()
	d.reads(old...)
	later := d.gateway.put("under the new key")
	rt.Equal(t, later.id.Height, 4)

	// Now the watcher takes nothing that the stolen key signed, at any height.
	for _, height := range []uint64{0, 2, 3, 5} {
		rt.As[wire.NotFound](t, handTo(d.watcher, stolen, height, rt.Miscoded(3)))
	}
	rt.Equal(t, rt.Metric(d.watcher.url, "pcmt_watcher_pending_blocks"), 0)
	d.reads(append(old, later)...)

	// A client that lists the thief's relay believes neither side of the fork, until it drops that relay.
	thief := serve(t, "--key", stolen.file, "--block-time", "10ms")
	forged, state := submitBatch(t, thief, "forged"), t.TempDir()
	rt.Equal(t, d.gateway.get(forged).Status, http.StatusServiceUnavailable)
	for _, b := range []batch{forged, old[0]} {
		misled := b.get(t, d.pin, "--relay", d.watcher.url, "--relay", thief.url, "--state", state)
		rt.Equal(t, misled.exits(3), "")
		rt.Contains(t, misled.stderr.String(), thief.address(), d.watcher.address())
	}
	rt.Equal(t, later.get(t, d.pin, "--relay", d.watcher.url, "--relay", thief.url, "--state", state).exits(0), later.data)
	rt.Equal(t, old[0].get(t, d.pin, d.relays("--state", state)...).exits(0), old[0].data)
}

func TestAWatcherOnAThiefsBranchSaysSo(t *testing.T) {
	t.Parallel()
	stolen, store := keygen(t), t.TempDir()
	d, thief := deploy(t, stolen), serve(t, "--key", stolen.file, "--block-time", "10ms")
	kept := []batch{d.gateway.put("first"), d.gateway.put("second")}
	d.changeKey()

	copyThief := func(length float64) {
		watcher := serve(t, "--store", store, "--follow", thief.url, "--producer", stolen.public)
		rt.AwaitMetric(t, watcher.url, "pcmt_chain_length", length)
		watcher.stop()
	}
	submitBatch(t, thief, "forged")
	submitBatch(t, thief, "forged again")
	copyThief(2)
	misled := serve(t, "--store", store, "--follow", d.producer.url, "--producer", d.pin)
	rt.AwaitMetric(t, misled.url, "pcmt_watcher_dead_end", 1)
	misled.stderr.Await(t, "does not lead to the next key", "empty --store")
	rt.Equal(t, rt.Metric(misled.url, "pcmt_chain_length"), 2)
	misled.stop()

	submitBatch(t, thief, "forged past the change")
	copyThief(3)
	refused := pcmt(t, "serve", "--listen", "127.0.0.1:0", "--store", store, "--follow", d.producer.url, "--producer", d.pin)
	refused.exits(1)
	rt.Contains(t, refused.stderr.String(), "at height 2 that the pin rejects", "empty --store")

	fresh := serve(t, "--follow", d.producer.url, "--producer", d.pin)
	rt.AwaitMetric(t, fresh.url, "pcmt_chain_length", 3)
	rt.Equal(t, kept[1].get(t, d.pin, "--watcher", fresh.url, "--relay", d.producer.url).exits(0), kept[1].data)
}

func TestANewKeyLiftsTheStopOfAConviction(t *testing.T) {
	t.Parallel()
	id, bad := keygen(t), rt.Miscoded(1)
	d := deploy(t, id)
	below := d.gateway.put("below")

	d.restart(id, id.public, treeFile(t, bad))
	rt.AwaitMetric(t, d.producer.url, "pcmt_convicted_blocks", 1)
	above := submitBatch(t, d.producer, "above")
	d.isStopped(above, `{"height":1,"cause":"conviction"`)
	d.reads(below)

	d.changeKey()
	d.reads(below, above, d.gateway.put("under the new key"))
	pcmt(t, append([]string{"sample", bad.Commitment().String()}, d.relays()...)...).exits(4)
	pcmt(t, append([]string{"blobs", "--producer", d.pin, "--namespace", rollupNamespace, "--height", "1"}, d.relays()...)...).exits(4)
}

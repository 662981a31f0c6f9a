package e2e

import (
	"bytes"
	byteorder "encoding/binary"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

const rollupNamespace = "rollup"

// A batch is a blob of a rollup, which is known by its id and by its OP commitment.
type batch struct {
	data string
	id   blob.ID
}

// opPrefix begins an OP commitment, and the id's height, commitment and index follow.
const opPrefix = "\x01\x70\x01"

func (b batch) opCommitment() string {
	commitment := byteorder.BigEndian.AppendUint64([]byte(opPrefix), b.id.Height)
	commitment = append(commitment, b.id.Commitment[:]...)
	return "0x" + hex.EncodeToString(byteorder.BigEndian.AppendUint16(commitment, uint16(b.id.Index)))
}

// submitBatch takes the producer's word that the batch is stored.
func submitBatch(t testing.TB, producer *process, data string) batch {
	id := pcmt(t, "submit", "--relay", producer.url, "--namespace", rollupNamespace, writeFile(t, []byte(data))).exits(0)
	return batch{data, rt.Must(blob.ParseID(id))}
}

// get runs pcmt get, which prints the batch.
func (b batch) get(t testing.TB, pin string, args ...string) *process {
	return pcmt(t, append([]string{"get", "--producer", pin, b.id.String(), "-o", "-"}, args...)...)
}

// A rollupGateway is a gateway as an OP batcher and node use it.
type rollupGateway struct{ *process }

func startRollupGateway(t testing.TB, pin string, args ...string) rollupGateway {
	args = slices.Concat([]string{"gateway", "--listen", "127.0.0.1:0", "--namespace", rollupNamespace, "--producer", pin}, args)
	return rollupGateway{pcmt(t, args...).listening()}
}

func (g rollupGateway) put(data string) batch {
	g.t.Helper()
	response := rt.Do(http.MethodPost, g.url+"/put", strings.NewReader(data))
	fields, ok := bytes.CutPrefix([]byte(response.Body), []byte(opPrefix))
	if response.Status != http.StatusOK || !ok {
		g.t.Fatalf("the put got %d %q", response.Status, response.Body)
	}
	return batch{data, blob.ID{
		Namespace: rt.Must(blob.ParseNamespace(rollupNamespace)), Height: byteorder.BigEndian.Uint64(fields),
		Commitment: core.Hash(fields[8:40]), Index: int(byteorder.BigEndian.Uint16(fields[40:])),
	}}
}

func (g rollupGateway) get(b batch) rt.Response { return rt.Get(g.url + "/get/" + b.opCommitment()) }

// reads ends the test unless each batch comes back, by its OP commitment and by its id.
func (g rollupGateway) reads(batches ...batch) {
	g.t.Helper()
	for _, b := range batches {
		rt.Equal(g.t, g.get(b).Body, b.data)
		rt.Contains(g.t, rt.Get(g.url+"/v1/blobs/"+b.id.String()).Body, `"status":"available"`)
	}
}

// awaitRefusal waits until the gateway answers 503 for the batch.
func (g rollupGateway) awaitRefusal(b batch) {
	g.t.Helper()
	rt.Eventually(g.t, "the gateway to refuse the batch", func() bool { return g.get(b).Status == http.StatusServiceUnavailable })
}

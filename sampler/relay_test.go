package sampler_test

import (
	"context"
	"crypto/ed25519"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// A testRelay is honest until a test scripts it otherwise. It can be reached over
// a real socket, or over channels, where testing/synctest can skip the waiting.
type testRelay struct {
	mu       sync.Mutex
	trees    map[core.Hash]*attack.Tree
	proofs   map[core.Hash][]byte
	headers  []core.Header
	requests []wire.Message
	peers    map[*peer]bool
	down     bool
	dials    int
	latency  time.Duration
	audit    wire.AuditState // what it says of every block
	keptFrom uint64
	key      ed25519.PrivateKey // that signs its next block, if not producerKey
	lowest   *wire.Proof        // pushed to a subscriber in place of the true one

	// script may replace the honest reply. Nil means silence.
	script func(request, honest wire.Message) wire.Message
}

type peer struct {
	mu         sync.Mutex
	conn       sampler.Conn
	subscribed bool
}

func (p *peer) send(id uint32, m wire.Message) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.conn.Send(wire.Append(nil, id, m))
}

func newRelay(trees ...*attack.Tree) *testRelay {
	r := &testRelay{trees: map[core.Hash]*attack.Tree{}, proofs: map[core.Hash][]byte{}, peers: map[*peer]bool{}}
	for _, tree := range trees {
		r.trees[tree.Commitment()] = tree
	}
	return r
}

func (r *testRelay) with(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *testRelay) serve(conn sampler.Conn) {
	p := &peer{conn: conn}
	r.with(func() { r.peers[p] = true })
	defer r.with(func() { delete(r.peers, p) })
	for {
		data, err := conn.Receive()
		if err != nil {
			return
		}
		id, request, _ := wire.Parse(data)
		r.mu.Lock()
		r.requests = append(r.requests, request)
		reply, script, latency := r.answer(p, request), r.script, r.latency
		r.mu.Unlock()
		if script != nil {
			reply = script(request, reply)
		}
		switch {
		case reply == nil:
		case latency > 0:
			time.AfterFunc(latency, func() { _ = p.send(id, reply) })
		default:
			_ = p.send(id, reply)
		}
	}
}

func (r *testRelay) answer(p *peer, request wire.Message) wire.Message {
	switch m := request.(type) {
	case wire.GetDescriptor:
		if tree := r.trees[m.Commitment]; tree != nil {
			return wire.Descriptor{Descriptor: tree.Bytes()}
		}
	case wire.GetOpening:
		if tree := r.trees[m.Commitment]; tree != nil {
			return openWhatVerifies(tree, m.Cells)
		}
	case wire.GetProof:
		if r.proofs[m.Commitment] != nil {
			return r.proofMessage(m.Commitment)
		}
	case wire.GetConvicted:
		var convicted wire.Convicted
		for i, commitment := range m.Commitments {
			if r.proofs[commitment] != nil {
				convicted.Indexes = append(convicted.Indexes, i)
			}
		}
		return convicted
	case wire.Subscribe:
		p.subscribed = true
		if r.lowest != nil {
			_ = p.send(wire.PushID, *r.lowest)
		} else if i := slices.IndexFunc(r.headers, func(h core.Header) bool { return r.proofs[h.Commitment] != nil }); i >= 0 {
			_ = p.send(wire.PushID, r.proofMessage(r.headers[i].Commitment))
		}
		return wire.Headers{Headers: r.headers[max(0, len(r.headers)-1):]}
	case wire.GetHeaders:
		from := min(int(m.From), len(r.headers))
		return wire.Headers{Headers: r.headers[from:min(from+m.Count, len(r.headers))]}
	case wire.GetBlobs:
		if tree := r.trees[m.Commitment]; tree != nil {
			return lookUp(tree, m)
		}
	case wire.GetAudit:
		return wire.Audit{State: r.audit}
	case wire.GetKept:
		return wire.Kept{From: r.keptFrom}
	case wire.PutOpening:
		return wire.Done{}
	}
	return wire.NotFound{}
}

func lookUp(tree *attack.Tree, request wire.GetBlobs) (m wire.Cells) {
	g := tree.Shape.Layer(0)
	spans, _ := blob.Lookup(blob.CellReader{Shape: tree.Shape, Fragment: func(c core.Cell) ([]byte, error) {
		if !slices.Contains(m.Cells, c) {
			m.Cells = append(m.Cells, c)
		}
		return tree.File[tree.Shape.RecordOffset(0, c.Node):][c.Fragment*g.FragmentSize():][:g.FragmentSize()], nil
	}}, tree.Shape.Length(), request.Namespace, request.Index)
	if request.Index >= 0 && request.Index < len(spans) {
		m.Cells = append(m.Cells, blob.Cells(tree.Shape, spans[request.Index])...)
	}
	m.Opening, _ = open(tree, m.Cells...)
	return m
}

func (r *testRelay) proofMessage(commitment core.Hash) wire.Proof {
	m := wire.Proof{Proof: r.proofs[commitment]}
	if i := slices.IndexFunc(r.headers, func(h core.Header) bool { return h.Commitment == commitment }); i >= 0 {
		m.Header = &r.headers[i]
	}
	return m
}

func open(tree *attack.Tree, cells ...core.Cell) ([]byte, error) {
	selection, _ := tree.Shape.Select(cells)
	opening, _ := selection.Open(nil, tree.File)
	_, err := verifier.Opening(tree.Root, selection, opening)
	return opening, err
}

func openWhatVerifies(tree *attack.Tree, cells []core.Cell) (m wire.Opening) {
	if opening, err := open(tree, cells...); err == nil {
		return wire.Opening{Opening: opening}
	}
	var held []core.Cell
	for i, cell := range cells {
		if _, err := open(tree, cell); err != nil {
			m.Lacking = append(m.Lacking, i)
		} else {
			held = append(held, cell)
		}
	}
	m.Opening, _ = open(tree, held...)
	return m
}

// push reports whether anyone was there to take the message.
func (r *testRelay) push(m wire.Message) (taken bool) {
	var peers []*peer
	r.with(func() {
		for p := range r.peers {
			if _, head := m.(wire.Headers); !head || p.subscribed {
				peers = append(peers, p)
			}
		}
	})
	for _, p := range peers {
		taken = p.send(wire.PushID, m) == nil || taken
	}
	return taken
}

func (r *testRelay) convict(proof []byte) {
	commitment, _ := core.Accused(proof)
	var m wire.Proof
	r.with(func() { r.proofs[commitment] = proof; m = r.proofMessage(commitment) })
	r.push(m)
}

func (r *testRelay) setDown(down bool) {
	r.with(func() {
		r.down = down
		for p := range r.peers {
			if down {
				p.conn.Close()
			}
		}
	})
}

func (r *testRelay) setScript(script func(request, honest wire.Message) wire.Message) {
	r.with(func() { r.script = script })
}

// on scripts the replies to one type of request.
func on[R wire.Message](change func(request R, honest wire.Message) wire.Message) func(request, honest wire.Message) wire.Message {
	return func(request, honest wire.Message) wire.Message {
		if r, ok := request.(R); ok {
			return change(r, honest)
		}
		return honest
	}
}

func silence(_, _ wire.Message) wire.Message { return nil }

// take returns and forgets the requests of one type.
func take[R wire.Message](r *testRelay) (requests []R) {
	r.with(func() {
		r.requests = slices.DeleteFunc(r.requests, func(m wire.Message) bool {
			request, ok := m.(R)
			if ok {
				requests = append(requests, request)
			}
			return ok
		})
	})
	return requests
}

func (r *testRelay) takeCells() (cells []core.Cell) {
	for _, request := range take[wire.GetOpening](r) {
		cells = append(cells, request.Cells...)
	}
	return cells
}

// listen serves the relay on a loopback socket, and returns its URL.
func (r *testRelay) listen(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if socket, err := new(websocket.Upgrader).Upgrade(w, request, nil); err == nil {
			defer socket.Close()
			r.serve(socketConn{socket})
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

type socketConn struct{ *websocket.Conn }

func (c socketConn) Send(m []byte) error { return c.WriteMessage(websocket.BinaryMessage, m) }

func (c socketConn) Receive() ([]byte, error) {
	_, m, err := c.ReadMessage()
	return m, err
}

// pipes reaches relay i at ws://i.
type pipes []*testRelay

func (p pipes) Dial(_ context.Context, url string) (sampler.Conn, error) {
	r, down := p[strings.TrimPrefix(url, "ws://")[0]-'0'], false
	if r.with(func() { r.dials++; down = r.down }); down {
		return nil, errors.New("connection refused")
	}
	up, back, closed := make(chan []byte, 64), make(chan []byte, 64), make(chan struct{})
	hangUp := sync.OnceFunc(func() { close(closed) })
	go r.serve(pipe{up, back, closed, hangUp})
	return pipe{back, up, closed, hangUp}, nil
}

type pipe struct {
	in, out chan []byte
	closed  chan struct{}
	hangUp  func()
}

var errHungUp = errors.New("hung up")

func (p pipe) Close() error { p.hangUp(); return nil }

func (p pipe) Send(m []byte) error {
	select {
	case p.out <- m:
		return nil
	case <-p.closed:
		return errHungUp
	}
}

func (p pipe) Receive() ([]byte, error) {
	select {
	case m := <-p.in:
		return m, nil
	case <-p.closed:
		return nil, errHungUp
	}
}

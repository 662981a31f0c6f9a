// Package distant makes a server on loopback seem far away.
package distant

import (
	"bytes"
	"context"
	"net"
	"net/url"
	"sync"
	"testing"
	"time"
)

// Each direction holds at most heldReads reads of readSize, which is far more than
// loopback moves in a round trip. So the proxy adds delay, and caps no rate.
const (
	readSize  = 64 << 10
	heldReads = 1024
)

// URL returns the URL of a TCP proxy for the server at target, which lasts as long as
// the test. It holds every byte for half of roundTrip in each direction. TCP's own
// handshake is not delayed.
func URL(t testing.TB, target string, roundTrip time.Duration) string {
	t.Helper()
	address, err := url.Parse(target)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	life, end := context.WithCancel(context.Background())
	p := &proxy{server: address.Host, delay: roundTrip / 2}
	p.tasks.Go(func() { p.accept(life, listener) })
	t.Cleanup(func() {
		_ = listener.Close()
		end()
		p.tasks.Wait()
	})
	address.Host = listener.Addr().String()
	return address.String()
}

type proxy struct {
	server string
	delay  time.Duration // one way
	tasks  sync.WaitGroup
}

func (p *proxy) accept(life context.Context, listener net.Listener) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		p.tasks.Go(func() { p.join(life, client) })
	}
}

// join ends both connections once either has ended, and all that it sent is delivered.
func (p *proxy) join(life context.Context, client net.Conn) {
	defer client.Close()
	server, err := new(net.Dialer).DialContext(life, "tcp", p.server)
	if err != nil {
		return
	}
	defer server.Close()
	joined, part := context.WithCancel(life)
	defer part()
	p.tasks.Go(func() { p.carry(client, server, part) })
	p.tasks.Go(func() { p.carry(server, client, part) })
	<-joined.Done()
}

type parcel struct {
	data []byte
	due  time.Time
}

func (p *proxy) carry(from, to net.Conn, done func()) {
	defer done()
	underway := make(chan parcel, heldReads)
	p.tasks.Go(func() {
		defer close(underway)
		buffer := make([]byte, readSize)
		for {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			underway <- parcel{bytes.Clone(buffer[:n]), time.Now().Add(p.delay)}
		}
	})
	for next := range underway {
		time.Sleep(time.Until(next.due))
		_, _ = to.Write(next.data) // the other direction's read fails too, and ends both
	}
}

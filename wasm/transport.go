//go:build js

package main

import (
	"context"
	"syscall/js"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// transport dials the sockets of web/src/socket.js.
type transport struct{}

func (transport) Dial(ctx context.Context, url string) (sampler.Conn, error) {
	c := conn{host.Call("dial", url, wire.MaxMessage)}
	keepOpen := context.AfterFunc(ctx, func() { _ = c.Close() })
	_, err := await(c.socket.Get("opened"))
	inTime := keepOpen()
	if !inTime {
		return nil, context.Cause(ctx)
	}
	return c, err
}

type conn struct{ socket js.Value }

// Send cannot fail here: a broken socket shows in Receive.
func (c conn) Send(message []byte) error {
	c.socket.Call("send", bytesToJS(message))
	return nil
}

func (c conn) Receive() ([]byte, error) {
	message, err := await(c.socket.Call("receive"))
	if err != nil {
		return nil, err
	}
	return bytesFromJS(message), nil
}

func (c conn) Close() error {
	c.socket.Call("close")
	return nil
}

//go:build js

// Command wasm is the light client as the JavaScript package runs it. It decides
// nothing: every verdict is package sampler's.
//
// web/src/engine.js gives it a host, which lends sockets (transport.go) and storage
// (storage.go), and passes on the requests that web/src/messages.js describes. Each
// request runs on a goroutine of its own (requests.go), and calls one method of the
// client (methods.go and blobs.go). Results and events go back as plain objects
// (describe.go), and takebacks.go keeps a result from being older than an event.
package main

import (
	"context"
	"errors"
	"sync"
	"syscall/js"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

// startID is the request that the options came in.
const startID = 0

// flushTime leaves room for the last writes within the CLOSING_TIME of web/src/channel.js.
const flushTime = time.Second

var host = js.Global().Get("host")

// A bridge answers requests with one client.
type bridge struct {
	client   *sampler.Client
	options  options
	requests requests
	tasks    sync.WaitGroup // the follower, and each request
}

func main() {
	b, err := start(host.Get("options"))
	if err != nil {
		postError(startID, invalidArgument(err))
		return
	}
	b.serve()
	b.close()
}

func start(given js.Value) (*bridge, error) {
	options, err := parseOptions(given)
	if err != nil {
		return nil, err
	}
	b := &bridge{options: options}
	config := options.clientConfig(given)
	config.Transport = transport{}
	config.Storage = storage{}
	config.OnEvent = b.report
	b.client, err = sampler.New(config)
	if err != nil {
		return nil, err
	}
	if options.follows {
		b.tasks.Go(b.follow)
	}
	return b, nil
}

func (b *bridge) follow() {
	err := b.client.Follow(context.Background(), b.options.followOptions())
	if !errors.Is(err, sampler.ErrClosed) {
		postEvent("error", object("code", "follow-stopped", "message", "stopped following the chain: "+err.Error()))
	}
}

// serve takes requests until the host says to close, and then cancels those in progress.
func (b *bridge) serve() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	export("call", func(args []js.Value) {
		r := b.requests.add(ctx, args[0].Int(), args[1].String(), args[2])
		b.tasks.Go(func() { b.answer(r) })
	})
	export("next", func(args []js.Value) { b.requests.resume(args[0].Int()) })
	export("cancel", func(args []js.Value) { b.requests.cancel(args[0].Int()) })
	export("close", func([]js.Value) { cancel() })
	postResult(startID, js.Null())
	<-ctx.Done()
}

// export gives the host a method. It must not block, since JavaScript waits for it.
func export(name string, method func(args []js.Value)) {
	host.Set(name, js.FuncOf(func(_ js.Value, args []js.Value) any {
		method(args)
		return nil
	}))
}

// close first gives watchers a moment to take the samples that they lack.
func (b *bridge) close() {
	flushing, giveUp := context.WithCancel(context.Background())
	timer := time.AfterFunc(flushTime, giveUp)
	defer timer.Stop()
	_ = b.client.Flush(flushing)
	_ = b.client.Close()
	b.tasks.Wait()
}

//go:build js

package main

import (
	"context"
	"syscall/js"

	"github.com/pcmt/pcmt/sampler"
)

// storage is the host's: that of web/src/storage.js, or the caller's own.
type storage struct{}

func (storage) Load(ctx context.Context, shelf sampler.Shelf, key string) ([]byte, error) {
	signal, release := signalOf(ctx)
	defer release()
	record, err := await(host.Get("storage").Call("load", describeShelf(shelf), key, signal))
	if err != nil || record.IsNull() {
		return nil, err
	}
	return bytesFromJS(record), nil
}

func (storage) Swap(ctx context.Context, shelf sampler.Shelf, key string, old, value []byte) (bool, error) {
	signal, release := signalOf(ctx)
	defer release()
	expected := js.Null()
	if old != nil {
		expected = bytesToJS(old)
	}
	swapped, err := await(host.Get("storage").Call("swap", describeShelf(shelf), key, expected, bytesToJS(value), signal))
	return swapped.Truthy(), err
}

func describeShelf(shelf sampler.Shelf) js.Value {
	return object("name", shelf.Name, "limit", shelf.Limit)
}

// signalOf returns an AbortSignal that fires when the context ends, unless it is released first.
func signalOf(ctx context.Context) (signal js.Value, release func() bool) {
	controller := js.Global().Get("AbortController").New()
	release = context.AfterFunc(ctx, func() { controller.Call("abort") })
	return controller.Get("signal"), release
}

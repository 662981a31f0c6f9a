//go:build js

package main

import (
	"errors"
	"syscall/js"
	"time"
)

var (
	objectClass     = js.Global().Get("Object")
	uint8ArrayClass = js.Global().Get("Uint8Array")
)

// object makes a JavaScript object from names and values in turn. A map would shuffle them.
func object(fields ...any) js.Value {
	o := objectClass.New()
	for i := 0; i < len(fields); i += 2 {
		o.Set(fields[i].(string), fields[i+1])
	}
	return o
}

func has(o js.Value, name string) bool { return !o.Get(name).IsUndefined() }

// number returns zero, which asks package sampler for its default, if there is none.
func number(o js.Value, name string) float64 {
	if !has(o, name) {
		return 0
	}
	return o.Get(name).Float()
}

func milliseconds(o js.Value, name string) time.Duration {
	return time.Duration(number(o, name) * float64(time.Millisecond))
}

func stringsFromJS(array js.Value) []string {
	texts := make([]string, array.Length())
	for i := range texts {
		texts[i] = array.Index(i).String()
	}
	return texts
}

func stringsToJS(texts []string) []any {
	array := make([]any, len(texts))
	for i, text := range texts {
		array[i] = text
	}
	return array
}

func bytesFromJS(array js.Value) []byte {
	data := make([]byte, array.Length())
	js.CopyBytesToGo(data, array)
	return data
}

func bytesToJS(data []byte) js.Value {
	array := uint8ArrayClass.New(len(data))
	js.CopyBytesToJS(array, data)
	return array
}

// await parks the goroutine until a promise settles. The host rejects only with Errors.
func await(promise js.Value) (value js.Value, err error) {
	settled := make(chan struct{})
	resolve := js.FuncOf(func(_ js.Value, args []js.Value) any {
		value = args[0]
		close(settled)
		return nil
	})
	defer resolve.Release()
	reject := js.FuncOf(func(_ js.Value, args []js.Value) any {
		err = errors.New(args[0].Get("message").String())
		close(settled)
		return nil
	})
	defer reject.Release()
	promise.Call("then", resolve, reject)
	<-settled
	return value, err
}

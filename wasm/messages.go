//go:build js

package main

import "syscall/js"

// These post the reports that web/src/messages.js describes.

func postResult(id int, result js.Value) {
	host.Call("post", object("id", id, "result", result))
}

func postError(id int, err error) {
	failure := object("code", errorCode(err), "message", err.Error())
	host.Call("post", object("id", id, "error", failure))
}

func postProgress(id int, done, total int64) {
	progress := object("done", done, "total", total)
	host.Call("post", object("id", id, "progress", progress))
}

func postChunk(id int, data []byte) {
	host.Call("post", object("id", id, "chunk", bytesToJS(data)))
}

func postEvent(name string, detail js.Value) {
	host.Call("post", object("event", name, "detail", detail))
}

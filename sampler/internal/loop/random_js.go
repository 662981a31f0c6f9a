package loop

import "syscall/js"

// fillRandom draws up to 64 KiB from the browser's secure generator. Package
// crypto/rand would call the same one, and add 9 KB to the gzipped build.
func fillRandom(b []byte) {
	array := js.Global().Get("Uint8Array").New(len(b))
	js.Global().Get("crypto").Call("getRandomValues", array)
	js.CopyBytesToGo(b, array)
}

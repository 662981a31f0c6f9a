package webbuild

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

const (
	wasmPreamble  = "\x00asm\x01\x00\x00\x00"
	dataSectionID = 11

	// An active data segment is 0, the expression "i32.const address; end", and its bytes.
	segmentStart = "\x00\x41"
	endOpcode    = "\x0b"

	largestImage = 64 << 20
)

var errLayout = errors.New("the wasm is not laid out as Go's linker writes it")

// shrink makes a Go wasm about a quarter smaller after gzip, and changes no code.
//
// The linker cuts the initial memory into tens of thousands of segments to skip its
// zeros. Zeros compress to nothing and addresses do not, so this makes it one segment.
// It also strips what only a stack trace would show.
func shrink(wasm []byte) ([]byte, error) {
	before, data, after, err := cutSection(wasm, dataSectionID)
	if err != nil {
		return nil, err
	}
	image, err := memoryImage(data)
	if err != nil {
		return nil, err
	}
	strip(image)

	section := append([]byte{1}, segmentStart+"\x00"+endOpcode...)
	section = appendSized(section, image)
	return slices.Concat(before, appendSized([]byte{dataSectionID}, section), after), nil
}

func cutSection(wasm []byte, wanted uint64) (before, data, after []byte, err error) {
	r := reader{rest: wasm}
	for r.expect(wasmPreamble); len(r.rest) > 0; {
		start := len(wasm) - len(r.rest)
		id, body := r.number(), r.sized()
		if id == wanted && !r.failed {
			return wasm[:start], body, r.rest, nil
		}
	}
	return nil, nil, nil, errLayout
}

// memoryImage returns the memory that a data section sets up, from address 0.
func memoryImage(section []byte) (image []byte, err error) {
	r := reader{rest: section}
	for count := r.number(); count > 0 && !r.failed; count-- {
		r.expect(segmentStart)
		address := r.number()
		r.expect(endOpcode)
		data := r.sized()
		if address > largestImage {
			return nil, errLayout
		}
		image = append(image, make([]byte, max(0, int(address)+len(data)-len(image)))...)
		copy(image[address:], data)
	}
	if r.failed || len(r.rest) > 0 {
		return nil, errLayout
	}
	return image, nil
}

func appendSized(b, data []byte) []byte {
	return append(binary.AppendUvarint(b, uint64(len(data))), data...)
}

// A reader gives zeros once it has failed.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) fail() { r.rest, r.failed = nil, true }

func (r *reader) expect(prefix string) {
	var found bool
	if r.rest, found = bytes.CutPrefix(r.rest, []byte(prefix)); !found {
		r.fail()
	}
}

func (r *reader) number() uint64 {
	value, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return value
}

func (r *reader) sized() (data []byte) {
	size := r.number()
	if size > uint64(len(r.rest)) {
		r.fail()
		return nil
	}
	data, r.rest = r.rest[:size], r.rest[size:]
	return data
}

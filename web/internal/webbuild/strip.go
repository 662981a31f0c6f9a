package webbuild

import (
	"bytes"
	"encoding/binary"
)

// The layout of the runtime's function table, which package debug/gosym also reads.
// Go changes the magic when it changes the layout.
const (
	tableMagic = "\xf1\xff\xff\xff\x00\x00\x01\x08"

	// Offsets in the header, of 64-bit fields. All but the first locate a part of the table.
	headerFunctionCount = 8
	headerNames         = 32
	headerFiles         = 40
	headerPCTables      = 56
	headerFunctions     = 64

	// Offsets in a function's record, of 32-bit fields.
	recordName       = 4
	recordStackSizes = 16
	recordFiles      = 20
	recordLines      = 24
	recordTableCount = 28
	recordFirstFile  = 32
	recordStartLine  = 36
	recordDataCount  = 43 // one byte
	recordTables     = 44 // and after them, the data

	// Of a record's tables and data, those that serve only signals, which wasm lacks, and traces.
	tableUnsafePoints  = 0
	tableLiveArguments = 3
	dataArguments      = 5
	dataLiveArguments  = 6
	dataWrapped        = 7

	noData = 1<<32 - 1
)

var le = binary.LittleEndian

// strip clears, in place, what only a stack trace would show and `-ldflags=-s` keeps:
// files, lines, arguments and names. It leaves alone a layout that it does not know.
func strip(image []byte) {
	start := bytes.Index(image, []byte(tableMagic))
	if start < 0 || start != bytes.LastIndex(image, []byte(tableMagic)) {
		return
	}
	header := image[start:]
	part := func(field int) []byte { return header[le.Uint64(header[field:]):] }
	tables, functions := part(headerPCTables), part(headerFunctions)

	names := functionNames{all: part(headerNames)}
	kept := pcTables{old: tables, packed: []byte{0}, moved: map[uint32]uint32{0: 0}} // 0 means no table
	for i := range le.Uint64(header[headerFunctionCount:]) {
		record := functions[le.Uint32(functions[8*i+4:]):]
		names.strip(record[recordName:])
		stripRecord(record, &kept)
	}
	clear(header[le.Uint64(header[headerFiles:]):le.Uint64(header[headerFunctions:])])
	copy(tables, kept.packed)
	coarsenIndex(image, start)
}

func stripRecord(record []byte, kept *pcTables) {
	for _, field := range []int{recordFiles, recordLines, recordFirstFile, recordStartLine} {
		le.PutUint32(record[field:], 0)
	}
	kept.keep(record[recordStackSizes:])
	fields := record[recordTables:]
	for table := range le.Uint32(record[recordTableCount:]) {
		if table == tableUnsafePoints || table == tableLiveArguments {
			le.PutUint32(fields, 0)
		}
		kept.keep(fields)
		fields = fields[4:]
	}
	for data := range int(record[recordDataCount]) {
		if data == dataArguments || data == dataLiveArguments || data == dataWrapped {
			le.PutUint32(fields[4*data:], noData)
		}
	}
}

// functionNames keeps what the runtime reads of names: whether one begins with
// "runtime.", which marks a goroutine as its own, and the stubs of package reflect.
type functionNames struct {
	all     []byte
	runtime uint32 // the one name that all of the runtime's functions get
}

func (n *functionNames) at(field []byte) []byte {
	name, _, _ := bytes.Cut(n.all[le.Uint32(field):], []byte{0})
	return name
}

func (n *functionNames) strip(field []byte) {
	name := n.at(field)
	ofRuntime := bytes.HasPrefix(name, []byte("runtime."))
	switch {
	case bytes.HasPrefix(name, []byte("reflect.")):
	case ofRuntime && n.runtime == 0:
		n.runtime = le.Uint32(field)
	case ofRuntime:
		clear(name)
		le.PutUint32(field, n.runtime)
	default:
		clear(name)
		le.PutUint32(field, 0)
	}
}

// pcTables packs the tables that the garbage collector and the stack walker need.
type pcTables struct {
	old, packed []byte
	moved       map[uint32]uint32
}

// keep moves the table that a field points to, and updates the field.
func (t *pcTables) keep(field []byte) {
	offset := le.Uint32(field)
	if _, done := t.moved[offset]; !done {
		t.moved[offset] = uint32(len(t.packed))
		t.packed = append(t.packed, firstTable(t.old[offset:])...)
	}
	le.PutUint32(field, t.moved[offset])
}

// firstTable returns the table that data begins with: pairs of numbers, ended by a
// zero in place of any pair but the first.
func firstTable(data []byte) []byte {
	r := reader{rest: data}
	for first := true; r.number() != 0 || first; first = false {
		r.number()
	}
	return data[:len(data)-len(r.rest)]
}

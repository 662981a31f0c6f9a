package webbuild

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/andybalholm/brotli"
	"pgregory.net/rapid"
)

const (
	root   = "../../.."
	budget = 980_000 // the aim is 900 KB: docs/performance.md says where the bytes go
)

func TestClientFitsItsBudget(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pcmt.wasm")
	if err := compile(t.Context(), root, "wasm", path, Quick); err != nil {
		t.Fatal(err)
	}
	// The budget is for the gzip program. What Go's own makes of a file differs between its releases.
	gzipped, err := exec.Command("gzip", "-9", "-c", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%d bytes after gzip -9", len(gzipped))
	if len(gzipped) > budget {
		t.Errorf("the budget is %d bytes", budget)
	}

	read := func(suffix string) []byte {
		data, err := os.ReadFile(path + suffix)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	gunzip, err := gzip.NewReader(bytes.NewReader(read(".gz")))
	if err != nil {
		t.Fatal(err)
	}
	for name, r := range map[string]io.Reader{"gzip": gunzip, "Brotli": brotli.NewReader(bytes.NewReader(read(".br")))} {
		if wasm, err := io.ReadAll(r); err != nil || !bytes.Equal(wasm, read("")) {
			t.Errorf("the %s copy is not of the wasm: %v", name, err)
		}
	}
}

func TestBrowserBuildAvoidsHeavyPackages(t *testing.T) {
	const format = `{{if not .Standard}}{{.ImportPath}} {{join .Imports " "}}{{end}}`
	listing, err := runGo(t.Context(), root, "list", "-deps", "-f", format, "./wasm/...")
	if err != nil || !strings.Contains(listing, "/sampler ") {
		t.Fatalf("got %q, %v", listing, err)
	}
	for line := range strings.Lines(listing) {
		names := strings.Fields(line)
		if !strings.HasPrefix(line, "github.com/pcmt/pcmt/") {
			t.Errorf("the browser build has a dependency: %s", names[0])
		}
		for _, heavy := range []string{"fmt", "encoding/json", "net/http"} {
			if slices.Contains(names[1:], heavy) {
				t.Errorf("%s imports %s", names[0], heavy)
			}
		}
	}
}

func TestMissingGoIsNamed(t *testing.T) {
	t.Setenv("PATH", "")
	if err := Build(t.Context(), root, t.TempDir(), Quick); err == nil || !strings.Contains(err.Error(), "needs the go command") {
		t.Errorf("got %v", err)
	}
}

// module wraps a data section between two other sections.
func module(data []byte) []byte {
	return append(appendSized([]byte(wasmPreamble+"\x0a\x04code\x0b"), data), "\x00\x04tail"...)
}

func TestShrinkKeepsMemoryAndOtherSections(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		segments := rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 1, 20), 0, 100).Draw(t, "segments")
		section, want := []byte{byte(len(segments))}, map[int]byte{}
		for _, data := range segments {
			address := rapid.IntRange(0, 1000).Draw(t, "address")
			section = binary.AppendUvarint(append(section, segmentStart...), uint64(address))
			section = appendSized(append(section, endOpcode...), data)
			for i, b := range data {
				want[address+i] = b
			}
		}
		var image []byte
		for address := 0; len(want) > 0; address++ {
			image = append(image, want[address])
			delete(want, address)
		}
		got, err := shrink(module(section))
		if err != nil || !bytes.Equal(got, module(appendSized([]byte("\x01\x00\x41\x00\x0b"), image))) {
			t.Fatalf("got %x, %v", got, err)
		}
	})
}

func FuzzMemoryImage(f *testing.F) {
	f.Add(module([]byte("\x02\x00\x41\x05\x0b\x02ab\x00\x41\x01\x0b\x01c")))
	f.Add([]byte("<html>"))
	f.Fuzz(func(t *testing.T, wasm []byte) {
		before, data, after, err := cutSection(wasm, dataSectionID)
		if err != nil {
			return
		}
		if !bytes.HasPrefix(wasm, before) || !bytes.HasSuffix(wasm, slices.Concat(data, after)) {
			t.Error("the parts are not those of the module")
		}
		if image, _ := memoryImage(data); len(image) > largestImage+len(data) {
			t.Errorf("the image has %d bytes", len(image))
		}
	})
}

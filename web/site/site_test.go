package site

import (
	"compress/gzip"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/pcmt/pcmt"
	"github.com/pcmt/pcmt/web/internal/webbuild"
)

var built = fstest.MapFS{
	webbuild.Client:         {Data: []byte("\x00asm")},
	webbuild.Client + ".gz": {Data: []byte("as gzip")},
	webbuild.Client + ".br": {Data: []byte("as br")},
	webbuild.Glue:           {Data: []byte("glue")},
}

func get(path string, header ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	newSite(pcmt.Files, built).ServeHTTP(w, r)
	return w
}

func TestHeaders(t *testing.T) {
	for path, want := range map[string]struct{ contentType, origins string }{
		"/?relay=x":          {"text/html; charset=utf-8", ""},
		"/web/page/main.js":  {"text/javascript; charset=utf-8", ""},
		"/web/src/index.js":  {"text/javascript; charset=utf-8", "*"},
		"/web/src/pcmt.wasm": {"application/wasm", "*"},
	} {
		w := get(path)
		h := w.Header()
		if w.Code != http.StatusOK || h.Get("Content-Type") != want.contentType || h.Get("Access-Control-Allow-Origin") != want.origins {
			t.Errorf("%s: got %d, %v", path, w.Code, h)
		}
		if csp := h.Get("Content-Security-Policy"); !strings.Contains(csp, "default-src 'none'") || !strings.Contains(csp, "ws: wss:") {
			t.Errorf("%s: got policy %q", path, csp)
		}
	}
}

func TestOnlyWebFilesAreServed(t *testing.T) {
	for _, path := range []string{"/go.mod", "/wasm/main.go", "/web/src/", "/web/src/../../go.sum", "/web/src/wasm_exec.d.ts"} {
		if w := get(path); w.Code != http.StatusNotFound {
			t.Errorf("%s: got %d", path, w.Code)
		}
	}
}

func TestCompression(t *testing.T) {
	for accepted, want := range map[string]bool{"": false, "br": false, "gzip;q=0": false, "br, GZIP": true, "gzip; q=0.5": true} {
		w := get("/"+webbuild.Glue, "Accept-Encoding", accepted)
		if got := w.Header().Get("Content-Encoding") == "gzip"; got != want {
			t.Fatalf("%q: got compressed %v", accepted, got)
		}
		var body io.Reader = w.Body
		if want {
			body, _ = gzip.NewReader(body)
		}
		if data, err := io.ReadAll(body); string(data) != "glue" {
			t.Errorf("%q: got %q, %v", accepted, data, err)
		}
	}
}

func TestWasmGoesAsBrotliToThoseWhoTakeIt(t *testing.T) {
	for accepted, want := range map[string]string{"gzip, deflate, br, zstd": "br", "BR": "br", "gzip": "gzip", "br;q=0, gzip": "gzip"} {
		w := get("/"+webbuild.Client, "Accept-Encoding", accepted)
		if got := w.Header().Get("Content-Encoding"); got != want || w.Body.String() != "as "+want {
			t.Errorf("%q: got %q in coding %q", accepted, w.Body, got)
		}
	}
	if w := get("/"+webbuild.Client, "Accept-Encoding", "br", "Range", "bytes=1-"); w.Body.String() != "asm" {
		t.Errorf("a range: got %q", w.Body)
	}
}

func TestTheCodingWithTheHighestWeightIsChosen(t *testing.T) {
	for accepted, want := range map[string]string{
		"br;q=0.1, gzip":               "gzip",
		"gzip;q=0.4, br ; Q=0.5":       "br",
		"gzip;q=0.5, br;q=0.5":         "br",
		"br;q=0.001":                   "br",
		"br;q=0.5, identity":           "",
		"*":                            "br",
		"*, br;q=0":                    "gzip",
		"gzip;q=0.2, *;q=0.1":          "gzip",
		"*;q=0, identity":              "",
		"x-gzip":                       "gzip",
		"zstd,,\tgzip\t;\tq=1.000":     "gzip",
		"br;q=NaN, gzip;q=0.1":         "gzip",
		"br;q=7, gzip;q=x, identity;q": "",
	} {
		w := get("/"+webbuild.Client, "Accept-Encoding", accepted)
		if got := w.Header().Get("Content-Encoding"); w.Code != http.StatusOK || got != want {
			t.Errorf("%q: got %d in coding %q, want %q", accepted, w.Code, got, want)
		}
	}
	for _, accepted := range []string{"identity;q=0", "*;q=0", "zstd, *;q=0"} {
		if w := get("/"+webbuild.Client, "Accept-Encoding", accepted); w.Code != http.StatusNotAcceptable {
			t.Errorf("%q: got %d", accepted, w.Code)
		}
	}
	if got := parseAcceptEncoding([]string{"br;q=0.1", "gzip"}); got.weight("gzip") != 1 || got.weight("br") != 0.1 {
		t.Errorf("two lines: got %v", got)
	}
}

func FuzzAcceptEncoding(f *testing.F) {
	f.Add("br;q=0.1, gzip")
	f.Add("*;q=0, identity;q=Inf,;=")
	f.Fuzz(func(t *testing.T, line string) {
		accepted := parseAcceptEncoding([]string{line})
		for _, coding := range []string{"br", "gzip", identity} {
			if weight := accepted.weight(coding); !(weight >= 0 && weight <= 1) {
				t.Errorf("%s has weight %v", coding, weight)
			}
		}
	})
}

func TestAScriptGoesAsItsBundleIfItHasOne(t *testing.T) {
	s := newSite(fstest.MapFS{
		"web/src/a.js":                         {Data: []byte("source")},
		"web/src/a.js" + webbuild.BundleSuffix: {Data: []byte("bundle")},
		"web/src/b.js":                         {Data: []byte("source")},
	})
	for path, want := range map[string]string{"/web/src/a.js": "bundle", "/web/src/b.js": "source"} {
		w := httptest.NewRecorder()
		s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		if w.Body.String() != want {
			t.Errorf("%s: got %q, want %q", path, w.Body, want)
		}
	}
}

func TestETags(t *testing.T) {
	tag := get("/").Header().Get("ETag")
	if w := get("/", "If-None-Match", tag); w.Code != http.StatusNotModified {
		t.Errorf("the same file: got %d", w.Code)
	}
	if w := get("/", "If-None-Match", tag, "Accept-Encoding", "gzip"); w.Code != http.StatusOK {
		t.Errorf("another encoding: got %d", w.Code)
	}
	if w := get("/web/src/index.js", "If-None-Match", tag); w.Code != http.StatusOK {
		t.Errorf("another file: got %d", w.Code)
	}
}

func TestEmbeddedSourcesBuildOnce(t *testing.T) {
	cache, log := t.TempDir(), slog.New(slog.DiscardHandler)
	if _, err := buildInto(t.Context(), cache, pcmt.Files, log); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", "")
	files, err := buildInto(t.Context(), cache, pcmt.Files, log)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{webbuild.Client, webbuild.Explorer} {
		if wasm, err := fs.ReadFile(files, name); !strings.HasPrefix(string(wasm), "\x00asm") {
			t.Errorf("%s is not wasm: %v", name, err)
		}
	}
	if _, err := buildInto(t.Context(), cache, fstest.MapFS{"go.mod": {}}, log); err == nil {
		t.Error("other sources were given the same build")
	}
}

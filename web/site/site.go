// Package site serves the page and the JavaScript package from inside the program.
package site

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"sync"
	"time"

	"github.com/pcmt/pcmt"
	"github.com/pcmt/pcmt/web/internal/webbuild"
)

// policy lets the page reach any relay's websocket, and nothing else off its origin.
// A worker obeys the policy that comes with its own script, so every file gets it.
const policy = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'; style-src 'self'; " +
	"img-src 'self'; connect-src 'self' ws: wss:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

const packageDir = "web/src"

// contentTypes also says which files are served. The system's own table is often wrong about wasm.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	".png":  "image/png",
	".wasm": "application/wasm",
}

// Embedded returns the site, or nil if the program was built without the wasm.
func Embedded() http.Handler {
	if !hasWasm(pcmt.Files) {
		return nil
	}
	return newSite(pcmt.Files)
}

func hasWasm(files fs.FS) bool {
	_, wasmErr := fs.Stat(files, webbuild.Client)
	_, glueErr := fs.Stat(files, webbuild.Glue)
	return wasmErr == nil && glueErr == nil
}

// A site maps URL paths to files, each read and compressed when first asked for.
type site map[string]func() (asset, error)

type asset struct {
	contentType, hash string
	plain, gzipped    []byte
	brotli            []byte // only of a file that came with one: it is too slow to make here
}

// newSite lets the files of a later layer replace those of an earlier one.
func newSite(layers ...fs.FS) site {
	s := site{}
	for _, files := range layers {
		for _, pattern := range []string{"index.html", "web/*/*", "web/*/*/*"} {
			names, _ := fs.Glob(files, pattern) // only a bad pattern fails
			for _, name := range names {
				if contentTypes[path.Ext(name)] != "" {
					s["/"+name] = sync.OnceValues(func() (asset, error) { return load(files, name) })
				}
			}
		}
	}
	s["/"] = s["/index.html"]
	return s
}

func load(files fs.FS, name string) (asset, error) {
	plain, err := fs.ReadFile(files, name+webbuild.BundleSuffix)
	if err != nil {
		plain, err = fs.ReadFile(files, name)
	}
	if err != nil {
		return asset{}, err
	}
	gzipped, err := fs.ReadFile(files, name+".gz")
	if err != nil {
		gzipped = webbuild.Gzip(plain)
	}
	brotli, _ := fs.ReadFile(files, name+".br")
	hash := sha256.Sum256(plain)
	return asset{contentTypes[path.Ext(name)], fmt.Sprintf("%x", hash[:12]), plain, gzipped, brotli}, nil
}

func (s site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	open := s[r.URL.Path]
	if open == nil {
		http.NotFound(w, r)
		return
	}
	a, err := open()
	if err != nil {
		http.Error(w, "cannot read this file: restart pcmt", http.StatusInternalServerError)
		return
	}
	h := w.Header()
	h.Set("Content-Type", a.contentType)
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cache-Control", "no-cache") // the names carry no version
	h.Set("Vary", "Accept-Encoding")
	if path.Dir(r.URL.Path) == "/"+packageDir {
		h.Set("Access-Control-Allow-Origin", "*")
		h.Set("Cross-Origin-Resource-Policy", "cross-origin")
	}
	body, coding, ok := a.encodedFor(r)
	if !ok {
		http.Error(w, "Accept-Encoding refuses every coding that this file comes in", http.StatusNotAcceptable)
		return
	}
	tag := a.hash
	if coding != identity {
		// The length tells apart two compressions of one file.
		tag += "-" + coding + "-" + strconv.Itoa(len(body))
		h.Set("Content-Encoding", coding)
	}
	h.Set("ETag", strconv.Quote(tag))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
}

// encodedFor picks the copy that the request likes best, and of equals the smallest.
// It returns false if the request refuses them all.
func (a asset) encodedFor(r *http.Request) (body []byte, coding string, ok bool) {
	accepted := parseAcceptEncoding(r.Header.Values("Accept-Encoding"))
	if r.Header.Get("Range") != "" && accepted.weight(identity) > 0 {
		return a.plain, identity, true
	}
	copies := map[string][]byte{"br": a.brotli, "gzip": a.gzipped, identity: a.plain}
	best := 0.0
	for _, offered := range []string{"br", "gzip", identity} {
		if weight := accepted.weight(offered); weight > best && copies[offered] != nil {
			coding, best = offered, weight
		}
	}
	return copies[coding], coding, best > 0
}

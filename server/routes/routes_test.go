package routes_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/server/routes"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// memory is a whole Storage.
type memory struct {
	tree    *attack.Tree
	proof   []byte
	headers []core.Header
	failure error
}

func (m *memory) OpenTree(_ context.Context, commitment core.Hash) (routes.Tree, error) {
	if commitment != m.tree.Commitment() {
		return nil, routes.ErrNotFound
	}
	return struct {
		io.ReaderAt
		io.Closer
	}{m.tree.File, io.NopCloser(nil)}, m.failure
}

func (m *memory) Proof(context.Context, core.Hash) ([]byte, error) {
	if m.proof == nil && m.failure == nil {
		return nil, routes.ErrNotFound
	}
	return m.proof, m.failure
}

func (m *memory) Head(context.Context) (core.Header, error) {
	return m.headers[len(m.headers)-1], m.failure
}

func (m *memory) Headers(_ context.Context, from uint64, limit int) ([]core.Header, error) {
	rest := m.headers[min(from, uint64(len(m.headers))):]
	return rest[:min(limit, len(rest))], m.failure
}

func newMemory() *memory {
	m := &memory{tree: rt.Honest(1), headers: []core.Header{{ChainID: "a"}, {ChainID: "a", Height: 1}}}
	m.tree.Withhold([]core.Cell{{Node: 2}})
	return m
}

func TestACellOfADeepLayerIsServed(t *testing.T) {
	shape := rt.Must(core.ParseShape(40000, "8192:2:9,1408:0:0"))
	deep := attack.Encode(rt.Block(1, 40000), shape, attack.Faults{})
	server := httptest.NewServer(routes.New(&memory{tree: deep}, routes.Options{}))
	defer server.Close()
	opening := rt.Must(rt.Must(shape.Select([]core.Cell{{Node: 1, Fragment: 511}})).Open(nil, deep.File))
	cells := server.URL + "/v1/blocks/" + deep.Commitment().String() + "/opening?cells="
	rt.Equal(t, rt.Get(cells+"0.1.511").Body, "\x00\x00"+string(opening))
	rt.Equal(t, rt.Get(cells+"0.1.512").Status, http.StatusBadRequest)
}

func TestRoutes(t *testing.T) {
	m := newMemory()
	server := httptest.NewServer(routes.New(m, routes.Options{MaxCells: 4}))
	defer server.Close()
	block, unknown := "/v1/blocks/"+m.tree.Commitment().String(), "/v1/blocks/"+core.Hash{}.String()
	opening := string(rt.Must(rt.Must(m.tree.Shape.Select([]core.Cell{{Node: 1, Fragment: 3}})).Open(nil, m.tree.File)))
	first, second := string(m.headers[0].Bytes()), string(m.headers[1].Bytes())
	check := func(path string, status int, immutable bool, body string) {
		t.Helper()
		got := rt.Get(server.URL + path)
		rt.Equal(t, got.Status, status)
		rt.Equal(t, got.Header.Get("Access-Control-Allow-Origin"), "*")
		rt.Contains(t, got.Header.Get("Cache-Control"), map[bool]string{true: "immutable", false: "no-store"}[immutable])
		if rt.Contains(t, got.Body, body); status == http.StatusOK {
			rt.Equal(t, got.Body, body)
		}
	}
	check(block+"/descriptor", 200, true, string(m.tree.Bytes()))
	check("/v1/blocks/0x"+strings.ToUpper(m.tree.Commitment().String())+"/descriptor", 200, true, string(m.tree.Bytes()))
	check(block+"/opening?cells=0.1.3", 200, true, "\x00\x00"+opening)
	check(block+"/opening?cells=0.1.3,0.2.0", 200, false, "\x00\x01\x00\x01"+opening)
	check(block+"/opening?cells=0.0.0,,,,", 413, false, "--max-cells")
	check(block+"/opening?cells=99.0.0", 400, false, "outside the shape")
	check(block+"/opening?cells=0.1.3,0.-1.0", 400, false, "cell 1 is not")
	check(block+"/opening", 400, false, "cell 0 is not")
	check(block+"/proof", 404, false, "not found")
	check(unknown+"/descriptor", 404, false, "not found")
	check("/v1/blocks/abc/descriptor", 400, false, "64 hex digits")
	check("/v1/head", 200, false, second)
	check("/v1/headers/0", 200, true, first)
	check("/v1/headers/2", 404, false, "not found")
	check("/v1/headers/-1", 400, false, "whole number")
	check("/v1/headers?from=0&count=2", 200, true, first+second)
	check("/v1/headers?from=1&count=2", 200, false, second)
	check("/v1/headers?from=0&count=1025", 400, false, "1 to 1024")
	m.proof = []byte("proof")
	check(block+"/proof", 200, true, "proof")
	m.failure = errors.New("the disk is on fire")
	check(block+"/proof", 503, false, "store failed")

	rt.Equal(t, rt.Do(http.MethodPut, server.URL+block+"/proof", nil).Status, http.StatusMethodNotAllowed)
	rt.Equal(t, rt.Do(http.MethodHead, server.URL+unknown+"/descriptor", nil).Status, http.StatusNotFound)
	preflight := rt.Do(http.MethodOptions, server.URL+"/v1/head", nil)
	rt.Equal(t, preflight.Status, http.StatusNoContent)
	rt.Contains(t, preflight.Header.Get("Access-Control-Allow-Methods"), "GET")
}

func FuzzCells(f *testing.F) {
	m := newMemory()
	handler := routes.New(m, routes.Options{})
	f.Add("0.1.3,0.2.0,1.0.0")
	f.Add("0.16777215.0")
	f.Fuzz(func(t *testing.T, cells string) {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, fmt.Sprint("/v1/blocks/", m.tree.Commitment(), "/opening?cells=", url.QueryEscape(cells)), nil))
		if w.Code >= http.StatusInternalServerError {
			t.Fatal(w.Body)
		}
	})
}

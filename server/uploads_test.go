package server_test

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/server"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

var notes = rt.Must(blob.ParseNamespace("notes"))

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// formOf is what curl -F and a page's FormData send, with the boundary b.
func formOf(parts ...string) string {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	_ = form.SetBoundary("b")
	for _, part := range parts {
		fmt.Fprint(rt.Must(form.CreateFormFile("file", "a.txt")), part)
	}
	_ = form.Close()
	return body.String()
}

const formType = "multipart/form-data; boundary=b"

// blobsAt lists the namespace notes, as a client with default settings does.
func blobsAt(t *testing.T, url string, height uint64) (blobs []string) {
	t.Helper()
	client := rt.Must(sampler.New(sampler.Config{Relays: []string{url}, Transport: native.Transport{}, Timeout: rt.Patience, Chain: chain}))
	defer client.Close()
	found, err := client.Blobs(t.Context(), notes, height, sampler.VerifyOptions{})
	rt.Check(t, err)
	rt.Equal(t, found.Verdict.Status, sampler.StatusAvailable)
	for _, b := range found.Blobs {
		blobs = append(blobs, string(b.Data))
	}
	return blobs
}

func TestThePartsOfAFormAreBlobsOfOneBlockInOrder(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, Token: "t", BlockTime: time.Millisecond})
	answer := rt.Do(http.MethodPost, url+"/v1/blobs/notes/", strings.NewReader(formOf("z", "", "a\r\n")), "Authorization", "Bearer t", "Content-Type", formType)
	var receipt struct{ IDs []blob.ID }
	rt.Check(t, json.Unmarshal([]byte(answer.Body), &receipt))
	rt.Equal(t, len(receipt.IDs), 3)
	for i, id := range receipt.IDs {
		rt.Equal(t, id, blob.ID{Commitment: headerAt(url, 0).Commitment, Namespace: notes, Index: i})
	}
	rt.Equal(t, strings.Join(blobsAt(t, url, 0), "|"), "z||a\r\n")
}

func TestARefusalNamesItsCauseToAPageAndStoresNothing(t *testing.T) {
	url, _ := start(t, server.Config{
		Key: key, Token: "t", BlockTime: time.Millisecond, NamespaceBytes: 500,
		Limits: server.Limits{BlockBytes: 1000}, Origins: []string{"https://wallet.example"},
	})
	long := strings.Repeat("x", 1000)
	for _, c := range []struct {
		method, path, header, value, body string
		status                            int
		words                             string
	}{
		{header: "Authorization", value: "Bearer wrong", status: 401, words: "wrong token"},
		{path: "/v1/blobs/notes?token=t", header: "Authorization", status: 401, words: "never in the URL"},
		{header: "Origin", value: "https://other.example", status: 403, words: "--allow-origin"},
		{method: http.MethodPut, status: 405, words: "with POST"},
		{path: "/v1/blobs?namespace=notes", status: 400, words: "goes in the path"},
		{path: "/v1/blobs/notes?namespace=other", status: 400, words: "goes in the path"},
		{path: "/v1/blocks?namespace=notes", status: 400, words: "/v1/blobs/NAMESPACE"},
		{body: long, status: 413, words: "--max-block"},
		{header: "Content-Encoding", value: "gzip", status: 415, words: "Content-Encoding"},
		{path: "/v1/blocks/", header: "Content-Encoding", value: "br", status: 415, words: "Content-Encoding"},
		{path: "/v1/blocks", header: "Content-Type", value: formType, body: formOf("a"), status: 415, words: "--data-binary"},
		{header: "Content-Type", value: "multipart/form-data", body: formOf("a"), status: 400, words: "no boundary"},
		{header: "Content-Type", value: formType, body: "--b--", status: 400, words: "no parts"},
		{header: "Content-Type", value: formType, body: strings.TrimSuffix(formOf("a", "b"), "--b--\r\n"), status: 400, words: "closing boundary"},
		{header: "Content-Type", value: formType, body: "--b\r\nContent-Transfer-Encoding: base64\r\n\r\nYQ==\r\n--b--", status: 415, words: "base64"},
		{header: "Content-Type", value: formType, body: formOf("a", long), status: 413, words: "together the blobs are over"},
		{header: "Content-Type", value: formType, body: formOf(long[:200], long[:200]), status: 413, words: "--max-namespace"},
	} {
		got := rt.Do(cmp.Or(c.method, http.MethodPost), url+cmp.Or(c.path, "/v1/blobs/notes"), strings.NewReader(c.body),
			"Authorization", "Bearer t", "Origin", "https://wallet.example", cmp.Or(c.header, "X"), c.value)
		rt.Contains(t, got.Body, c.words)
		rt.Equal(t, got.Status, c.status)
		rt.Equal(t, got.Header.Get("Access-Control-Allow-Origin"), "*")
		rt.Equal(t, got.Header.Get("Pcmt-Stored"), "no")
		rt.Contains(t, got.Header.Get("Access-Control-Expose-Headers"), "Pcmt-Stored", "Retry-After")
	}
	rt.Equal(t, rt.Metric(url, "pcmt_waiting_blobs"), 0)
	id := idOf(t, submit(url, "notes?key=of-a-proxy", "the first"))
	rt.Equal(t, [2]int{int(id.Height), id.Index}, [2]int{0, 0})
}

func TestAPageOfAnotherOriginMayPostAndReadTheReceipt(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, Token: "t", BlockTime: time.Millisecond})
	for _, path := range []string{"/v1/blobs/notes", "/v1/blocks"} {
		preflight := rt.Do(http.MethodOptions, url+path, nil, "Origin", "https://wallet.example", "Access-Control-Request-Method", "POST")
		rt.Equal(t, preflight.Status, http.StatusNoContent)
		rt.Contains(t, preflight.Header.Get("Access-Control-Allow-Methods"), "POST")
		rt.Contains(t, preflight.Header.Get("Access-Control-Allow-Headers"), "Authorization", "*")
		receipt := rt.Do(http.MethodPost, url+path, nil, "Origin", "https://wallet.example", "Authorization", "Bearer t")
		rt.Equal(t, receipt.Status, http.StatusOK)
		for _, answer := range []rt.Response{preflight, receipt} {
			rt.Equal(t, answer.Header.Get("Access-Control-Allow-Origin"), "*")
		}
	}
}

// sendThenRead sends all of a request before it reads, as Python's urllib does.
func sendThenRead(t *testing.T, url, path string, length int) rt.Response {
	socket := rt.Must(net.Dial("tcp", strings.TrimPrefix(url, "http://")))
	defer socket.Close()
	fmt.Fprintf(socket, "POST %s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer t\r\nConnection: close\r\nContent-Length: %d\r\n\r\n", path, length)
	_, err := socket.Write(make([]byte, length))
	rt.Check(t, err)
	response, err := http.ReadResponse(bufio.NewReader(socket), nil)
	rt.Check(t, err)
	defer response.Body.Close()
	return rt.Response{Status: response.StatusCode, Header: response.Header, Body: string(rt.Must(io.ReadAll(response.Body)))}
}

func TestTheSenderOfTooMuchGetsToReadWhy(t *testing.T) {
	url, _ := start(t, server.Config{Key: key, Token: "t", BlockTime: time.Hour, Limits: server.Limits{BlockBytes: 1 << 20}})
	for _, path := range []string{"/v1/blocks", "/v1/blobs/notes"} {
		got := sendThenRead(t, url, path, 30_000_000)
		rt.Equal(t, got.Status, http.StatusRequestEntityTooLarge)
		rt.Contains(t, got.Body, "(--max-block)")
		rt.Equal(t, got.Header.Get("Retry-After"), "")
	}
	_, err := rt.Must(publish.New(url, "t", nil, rt.Patience)).Submit(t.Context(), notes, section(make([]byte, 2<<20)), nil)
	rt.Equal(t, errors.Is(err, publish.ErrTooLarge) && errors.Is(err, publish.ErrNotStored), true)
}

func TestARollupThatIsPointedAtARelayIsToldOfTheGateway(t *testing.T) {
	url, _ := start(t, server.Config{Page: http.NotFoundHandler()})
	for _, got := range []rt.Response{
		rt.Get(url + "/get/0x017001?blockNumber=1"), sendThenRead(t, url, "/put", 8<<20), sendThenRead(t, url, "/put/", 1), sendThenRead(t, url, "/put/0x00", 1),
	} {
		rt.Equal(t, got.Status, http.StatusMisdirectedRequest)
		rt.Contains(t, got.Body, "pcmt gateway")
	}
	rt.Equal(t, rt.Metric(url, `pcmt_refusals_total{reason="alt-da"}`), 4)
}

func TestWhatWasAcknowledgedCanBeListedWithDefaultSettings(t *testing.T) {
	config := server.Config{Key: key, Token: "t", BlockTime: time.Hour, Store: server.Store{Location: t.TempDir()}}
	url, stop := start(t, config)
	// The first two fill a namespace's part of a block to the last byte.
	sizes := []int{9_000_000, sampler.DefaultBudget - 9_000_000 - 2*blob.EntrySize, 1}
	answers := make([]chan rt.Response, len(sizes))
	for i, size := range sizes {
		answers[i] = make(chan rt.Response, 1)
		go func() { answers[i] <- submit(url, "notes", string(rt.Block(i, size))) }()
		rt.Eventually(t, "the blob", func() bool { return rt.Metric(url, "pcmt_waiting_blobs") > float64(i) || len(answers[0]) > 0 })
	}
	stop()

	url, _ = start(t, config)
	for i, size := range sizes {
		id := idOf(t, <-answers[i])
		rt.Equal(t, blobsAt(t, url, id.Height)[id.Index] == string(rt.Block(i, size)), true)
	}
}

package distant_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/pcmt/pcmt/test/distant"
)

func TestAnAnswerComesWholeAndNoSoonerThanARoundTrip(t *testing.T) {
	const roundTrip = 40 * time.Millisecond
	body := bytes.Repeat([]byte("0123456789"), 100_000)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }))
	defer server.Close()
	url := distant.URL(t, server.URL, roundTrip)

	began := time.Now()
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if took := time.Since(began); took < roundTrip {
		t.Errorf("the answer began after %v, want at least %v", took, roundTrip)
	}
	if got, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(got, body) {
		t.Errorf("got %d bytes and %v, want the %d that were sent", len(got), err, len(body))
	}
}

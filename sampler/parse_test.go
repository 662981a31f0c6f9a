package sampler

import (
	"strings"
	"testing"
)

func TestMemoryStorageIsBounded(t *testing.T) {
	storage, shelf := &memoryStorage{}, Shelf{Name: "test", Limit: 2}
	for _, key := range []string{"a", "b", "c"} {
		if swapped, _ := storage.Swap(t.Context(), shelf, key, nil, []byte(key)); !swapped {
			t.Fatal(key, "was not stored")
		}
	}
	oldest, _ := storage.Load(t.Context(), shelf, "a")
	if swapped, _ := storage.Swap(t.Context(), shelf, "b", nil, []byte("again")); oldest != nil || swapped {
		t.Errorf("kept %q, or replaced a record unseen", oldest)
	}
}

func TestRelayURLs(t *testing.T) {
	for given, want := range map[string]string{
		"http://127.0.0.1:7420": "ws://127.0.0.1:7420/", " HTTPS://a.example/r?x=1#y\r\n": "wss://a.example/r?x=1",
		"wss://[::1]:1/": "wss://[::1]:1/", "a.example": "", "ftp://a.example": "", "http://": "", "ws://a b": "", "": "",
	} {
		if got, err := websocketURL(given); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", given, got, err)
		}
	}
}

func FuzzRelayURL(f *testing.F) {
	f.Add("https://a.example")
	f.Fuzz(func(t *testing.T, given string) {
		url, err := websocketURL(given)
		if again, _ := websocketURL(url); err == nil && (again != url || !strings.HasPrefix(url, "ws")) {
			t.Fatalf("%q became %q, then %q", given, url, again)
		}
	})
}

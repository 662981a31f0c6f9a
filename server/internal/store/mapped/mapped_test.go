package mapped

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func adopt(t rapid.TB, dir string, content []byte, freed func()) *Reader {
	f, err := os.CreateTemp(dir, "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := f.Write(content); err != nil {
		t.Fatal(err)
	}
	r, err := Adopt(f, freed)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestReadsMatchABytesReader(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		content := rapid.SliceOfN(rapid.Byte(), 0, 64).Draw(t, "content")
		offset, length := rapid.Int64Range(0, 70).Draw(t, "offset"), rapid.IntRange(1, 70).Draw(t, "length")
		r := adopt(t, dir, content, nil)
		defer r.Close()
		got, want := make([]byte, length), make([]byte, length)
		n, err := r.ReadAt(got, offset)
		wantN, wantErr := bytes.NewReader(content).ReadAt(want, offset)
		if n != wantN || !errors.Is(err, wantErr) || !bytes.Equal(got, want) {
			t.Fatalf("got %x, %d, %v; want %x, %d, %v", got, n, err, want, wantN, wantErr)
		}
	})
}

func TestTruncationIsAnErrorAndNotTheEnd(t *testing.T) {
	r := adopt(t, t.TempDir(), make([]byte, 1<<20), nil)
	defer r.Close()
	if err := os.Truncate(r.file.name, 0); err != nil {
		t.Fatal(err)
	}
	if _, err := r.ReadAt(make([]byte, 300), 1<<19); !errors.Is(err, errFault) || errors.Is(err, io.EOF) {
		t.Fatalf("got %v, want %v", err, errFault)
	}
}

func TestSetFreesAFileWhenItsLastReaderGoes(t *testing.T) {
	set, dir := NewSet[string](2), t.TempDir()
	var freed []string
	put := func(key string) {
		r := adopt(t, dir, []byte(key), func() { freed = append(freed, key) })
		set.Put(key, r)
		_ = r.Close()
	}
	expect := func(want ...string) {
		t.Helper()
		if !slices.Equal(freed, want) {
			t.Fatalf("freed %q, want %q", freed, want)
		}
	}
	put("a")
	put("b")
	held := set.Get("a")
	put("c")
	expect("b")
	if !set.DropIdle(nil) || set.DropIdle(nil) {
		t.Fatal("want exactly one idle file")
	}
	set.Close()
	put("d")
	expect("b", "c", "d")
	_ = held.Close()
	_ = held.Close()
	_ = held.Clone().Close()
	expect("b", "c", "d", "a")
}

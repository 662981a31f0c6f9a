package submitterfile

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

var (
	frozen = string(rt.Must(os.ReadFile("testdata/v1.txt")))
	listed = []server.Submitter{
		{Name: "wallet", TokenHash: sha256.Sum256([]byte("one")), Namespaces: []blob.Namespace{namespace("notes"), namespace("photos")}, MaxBlob: 64 << 10, Rate: 1000},
		{Name: "rollup", TokenHash: sha256.Sum256([]byte("two")), AnyNamespace: true, MaxBlob: 16 << 20, Rate: 1 << 20},
	}
	asSaved = map[string]string{
		"as written":         frozen,
		"on Windows":         "\ufeff" + strings.ReplaceAll(frozen, "\n", "\r\n"),
		"in UTF-16":          rt.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(frozen)),
		"with no last break": strings.TrimSpace(frozen) + " # a comment",
		"by hand":            strings.NewReplacer("=64KiB", " = 64 KiB", ",photos", ", Photos", " rate=1000", "\tRate=1,000/s").Replace(frozen),
	}
)

func namespace(text string) blob.Namespace { return rt.Must(blob.ParseNamespace(text)) }

func same(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestAFileIsReadAndAddedToHoweverItWasSaved(t *testing.T) {
	for name, text := range asSaved {
		t.Run(name, func(t *testing.T) {
			file := &Reader{Path: filepath.Join(t.TempDir(), "submitters")}
			rt.Check(t, os.WriteFile(file.Path, []byte(text), 0o600))
			same(t, rt.Must(file.Read()), listed)

			added := server.Submitter{Name: "new", AnyNamespace: true, MaxBlob: 1025, Rate: 2048}
			token := rt.Must(Add(file.Path, added))
			added.TokenHash = sha256.Sum256([]byte(token))
			same(t, rt.Must(file.Read()), append(listed[:2:2], added))
			rt.Contains(t, string(file.data), "# The tokens are")
			rt.Equal(t, strings.Contains(string(file.data), token), false)
		})
	}
}

func TestAMistakeIsNamedWithItsLine(t *testing.T) {
	for _, c := range [][3]string{
		{frozen, "", "is empty"},
		{"pcmt submitters", "submitters", "not a pcmt submitters file"},
		{"version 1", "version 2", "upgrade pcmt"},
		{"wallet ", "my wallet ", "line 3: a submitter's name"},
		{"wallet sha256=", "wallet sha256=x", "line 3: sha256: it must be 64 hex digits"},
		{" rate=1MiB", "", "line 4: rate= is missing"},
		{"rate=1MiB", "rate=1MiB rate=2MiB", "line 4: rate= is given twice"},
		{"rate=1MiB", "rate=1MiB burst=2MiB", "line 4: it has a field other than"},
		{"rate=1MiB", "rate=0", "line 4: rate: it must be above 0"},
		{"rate=1MiB", "rate=1MiB/min", "is not a size"},
		{"=*", "=", "line 4: namespaces: name at least one"},
		{"=*", "=app.*", "a * stands alone"},
		{"=*", "=a/b", "line 4: namespaces:"},
	} {
		_, err := Parse([]byte(strings.Replace(frozen, c[0], c[1], 1)))
		rt.Contains(t, fmt.Sprint(err), c[2])
	}
}

func TestARefusedEntryLeavesTheFileAsItWas(t *testing.T) {
	path := filepath.Join(t.TempDir(), "submitters")
	rt.Check(t, os.WriteFile(path, []byte(frozen), 0o600))
	for words, submitter := range map[string]server.Submitter{
		"already lists wallet": listed[0],
		"a submitter's name":   {Name: "a\nb", AnyNamespace: true, MaxBlob: 1, Rate: 1},
		"must be above 0":      {Name: "a", AnyNamespace: true, Rate: 1},
	} {
		_, err := Add(path, submitter)
		rt.Contains(t, fmt.Sprint(err), words)
		rt.Equal(t, string(rt.Must(os.ReadFile(path))), frozen)
	}
}

func TestEntriesThatAreAddedAtOnceAreAllKept(t *testing.T) {
	file := &Reader{Path: filepath.Join(t.TempDir(), "submitters")}
	var adding sync.WaitGroup
	for i := range 8 {
		adding.Go(func() {
			rt.Must(Add(file.Path, server.Submitter{Name: fmt.Sprint(i), AnyNamespace: true, MaxBlob: 1, Rate: 1}))
		})
	}
	adding.Wait()
	rt.Equal(t, len(rt.Must(file.Read())), 8)
}

func FuzzParse(f *testing.F) {
	for _, text := range asSaved {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := Parse(data)
		if err != nil {
			return
		}
		written := title + version + "\n"
		for _, submitter := range list {
			written += formatLine(submitter)
		}
		same(t, rt.Must(Parse([]byte(written))), list)
	})
}

package dirstore

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

func writeFile(t *testing.T, content string, path ...string) {
	t.Helper()
	st.Check(t, os.WriteFile(filepath.Join(path...), []byte(content), 0o644))
}

func treeName(commitment core.Hash) string { return place{}.name(commitment) }

func TestDirLeavesOtherFilesAlone(t *testing.T) {
	dir := t.TempDir()
	st.Check(t, os.Mkdir(filepath.Join(dir, draftsDir), 0o755))
	writeFile(t, "chapter one", dir, draftsDir, "novel.draft")
	wantRefusal(t, dir, store.Options{}, `not a pcmt store and holds other files, such as "drafts"`)
	st.Equal(t, len(st.Must(os.ReadDir(dir))), 1)
	st.Equal(t, string(st.Must(os.ReadFile(filepath.Join(dir, draftsDir, "novel.draft")))), "chapter one")
	wantRefusal(t, filepath.Join(dir, draftsDir, "novel.draft"), store.Options{}, "not a directory")
}

func TestDirAcceptsAFreshVolumeOrAnUnfinishedStart(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a new", "störe")
	st.Check(t, os.MkdirAll(filepath.Join(dir, "lost+found"), 0o755))
	st.Check(t, st.Must(createIndex(filepath.Join(dir, indexName))).close())
	st.Check(t, openStore(t, dir, store.Options{}).PutHeader(t.Context(), st.Header(0)))
}

func TestDirRefusesWhatItCannotTrust(t *testing.T) {
	for _, c := range []struct{ file, content, want string }{
		{shared.MarkerName, "pcmt store version 4\n", "layout version 4, and this pcmt reads only up to 3"},
		{shared.MarkerName, "", "names no version"},
		{indexName, "", "missing or empty"},
		{indexName, strings.Repeat("junk", 8192), "open pcmt.db: invalid database"},
	} {
		dir := t.TempDir()
		st.Check(t, openStore(t, dir, store.Options{}).Close())
		writeFile(t, c.content, dir, c.file)
		wantRefusal(t, dir, store.Options{}, c.want)
		st.Equal(t, string(st.Must(os.ReadFile(filepath.Join(dir, c.file)))), c.content)
	}
}

func TestDirReportsDamagedIndexPages(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{})
	st.Check(t, s.PutHeader(t.Context(), st.Header(0)))
	index := st.Must(os.OpenFile(filepath.Join(dir, indexName), os.O_RDWR, 0))
	defer index.Close()
	metaPages := 2 * os.Getpagesize()
	st.Must(index.WriteAt(bytes.Repeat([]byte{0xee}, int(st.Must(index.Stat()).Size())-metaPages), int64(metaPages)))

	st.WantText(t, st.Failure(s.Proof(t.Context(), st.Hash(0))), "the index is damaged")
	st.WantText(t, s.Check(t.Context()), "the index is damaged")
	st.Check(t, s.Close())
	wantRefusal(t, dir, store.Options{}, "the index is damaged")
}

func TestDirTidiesAfterACrash(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{})
	st.PutTree(t, s, st.Hash(1), st.Noise(1, 5000))
	st.PutTree(t, s, st.Hash(2), st.Noise(2, 5000))
	kept := st.ByAge(s)[0]
	st.Check(t, s.Close())
	st.Check(t, os.Chtimes(filepath.Join(dir, treeName(st.Hash(1))), time.Time{}, time.Now().Add(time.Hour)))
	st.Check(t, os.Remove(filepath.Join(dir, treeName(st.Hash(2)))))
	writeFile(t, "copied in", dir, treeName(st.Hash(3)))
	st.Check(t, os.Chtimes(filepath.Join(dir, treeName(st.Hash(3))), time.Time{}, time.Now().Add(time.Minute)))
	writeFile(t, "", dir, draftsDir, "old.draft")
	writeFile(t, "", dir, draftsDir, "notes.txt")
	writeFile(t, "", dir, treesDir, "notes.txt")

	s = openStore(t, dir, store.Options{})
	listing := st.ByAge(s)
	st.Equal(t, st.Commitments(listing), []core.Hash{st.Hash(1), st.Hash(3)})
	st.Equal(t, listing[0], kept)
	st.Equal(t, s.Stats(), store.Stats{Trees: 2, Bytes: 5009})
	st.Equal(t, st.Must(filepath.Glob(filepath.Join(dir, draftsDir, "*"))), []string{filepath.Join(dir, draftsDir, "notes.txt")})
}

func TestDirPruningPassesOverBadRecords(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{})
	for i := range 4 {
		st.PutTree(t, s, st.Hash(i), st.Noise(1, 5000))
		time.Sleep(5 * time.Millisecond)
	}
	unreadable, undeletable := st.Hash(0), filepath.Join(dir, treeName(st.Hash(1)))
	record := st.Must(s.(*dirStore).get(treesBucket, unreadable[:]))
	record[8] ^= 0x40
	st.Check(t, s.(*dirStore).put(treesBucket, unreadable[:], record))
	st.Check(t, s.Close())
	var logged strings.Builder
	s = openStore(t, dir, store.Options{Logger: slog.New(slog.NewTextHandler(&logged, nil))})
	st.Equal(t, strings.Contains(logged.String(), `index record is damaged, so its age is a guess" commitment=`+st.Hash(0).String()), true)
	st.Check(t, os.Remove(undeletable))
	st.Check(t, os.MkdirAll(filepath.Join(undeletable, "child"), 0o755))

	deleted, failures := prune(t, s, store.Retention{MaxAge: time.Nanosecond})
	st.Equal(t, deleted, []core.Hash{st.Hash(0), st.Hash(2), st.Hash(3)})
	st.WantText(t, failures[0], st.Hash(1).String())
}

func TestDirNoticesFilesChangedBehindItsBack(t *testing.T) {
	dir := t.TempDir()
	s, path := openStore(t, dir, store.Options{}), filepath.Join(dir, treeName(st.Hash(1)))
	st.PutTree(t, s, st.Hash(1), st.Noise(1, 1<<20))
	held := st.OpenTree(t, s, st.Hash(1))

	st.Check(t, os.Truncate(path, 100))
	st.WantText(t, st.Failure(held.ReadAt(make([]byte, 32), 1<<19)), "cut short")
	st.WantTree(t, s, st.Hash(1), st.Noise(1, 100))

	st.Check(t, os.RemoveAll(filepath.Dir(path)))
	st.WantError(t, st.Failure(s.OpenTree(t.Context(), st.Hash(1))), store.ErrNotFound)
	st.WantText(t, s.Check(t.Context()), treesDir)
}

func TestOpenFile(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, "loose", dir, "tree")
	file := st.Must(store.OpenFile(filepath.Join(dir, "tree")))
	clone := file.Clone()
	defer clone.Close()
	st.Check(t, file.Close())
	st.WantContent(t, clone, []byte("loose"))
	st.WantText(t, st.Failure(store.OpenFile(dir)), "not a regular file")
	st.WantError(t, st.Failure(store.OpenFile(filepath.Join(dir, "none"))), os.ErrNotExist)
}

func FuzzRecords(f *testing.F) {
	key := st.Hash(1)
	f.Add(key[:], record{size: 7, stored: time.Unix(1, 2), inline: []byte("a tree.")}.bytes(key))
	f.Add(new(shared.Layout).Marker(), shared.HeaderRecord(st.Header(1)))
	f.Fuzz(func(t *testing.T, key, record []byte) {
		if parsed := parseRecord(st.Hash(1), record); !parsed.stored.IsZero() {
			st.Equal(t, parsed.bytes(st.Hash(1)), record)
		}
		if header, err := shared.ParseHeader(0, record); err == nil {
			st.Equal(t, shared.HeaderRecord(header), record)
		}
		if new(shared.Layout).Read(key) == nil {
			st.Equal(t, bytes.Contains(key, []byte("pcmt store version ")), true)
		}
	})
}

func TestTreeCountsWhereACrashLeftACompactBlockBesideIt(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	s, marker := openStore(t, dir, store.Options{}), filepath.Join(dir, shared.MarkerName)
	st.PutTree(t, s, st.Hash(1), st.Noise(1, 5000))
	st.Equal(t, string(st.Must(os.ReadFile(marker))), "pcmt store version 1\n")
	st.Equal(t, st.Must(s.Compact(ctx, st.ByAge(s)[0], st.Must(s.NewDraft()))), true)
	st.Equal(t, string(st.Must(os.ReadFile(marker))), "pcmt store version 2\n")
	st.WantError(t, st.Failure(s.OpenTree(ctx, st.Hash(1))), store.ErrCompact)
	st.Check(t, s.Close())
	writeFile(t, "tree", dir, treeName(st.Hash(1)))

	s = openStore(t, dir, store.Options{})
	st.Equal(t, s.Stats(), store.Stats{Trees: 1, Bytes: 4})
	st.WantTree(t, s, st.Hash(1), []byte("tree"))
	st.Check(t, s.DeleteTree(ctx, st.Hash(1)))
	st.Equal(t, len(st.Must(os.ReadDir(filepath.Join(dir, treesDir)))), 0)
}

// Package storetest holds the helpers that the tests of the stores share.
package storetest

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// Hash returns a commitment that n fixes.
func Hash(n int) core.Hash { return sha256.Sum256(fmt.Append(nil, n)) }

// Noise returns bytes that the seed fixes.
func Noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// Header returns a header for Hash(height).
func Header(height int) store.Header {
	return store.Header{Height: uint64(height), Commitment: Hash(height), Bytes: fmt.Appendf(nil, "header %d", height)}
}

// PutTree is CommitTree, which must succeed.
func PutTree(t testing.TB, s store.Store, commitment core.Hash, content []byte) {
	t.Helper()
	Check(t, CommitTree(s, commitment, content))
}

// OpenTree opens a tree for the length of the test.
func OpenTree(t testing.TB, s store.Store, commitment core.Hash) store.Tree {
	t.Helper()
	tree, err := s.OpenTree(t.Context(), commitment)
	Check(t, err)
	t.Cleanup(func() { _ = tree.Close() })
	return tree
}

// WantContent ends the test unless the tree holds those bytes.
func WantContent(t testing.TB, tree store.Tree, want []byte) {
	t.Helper()
	got, err := io.ReadAll(io.NewSectionReader(tree, 0, tree.Size()))
	Check(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("the tree's %d bytes are not the %d wanted", len(got), len(want))
	}
}

// WantTree is WantContent for a stored tree.
func WantTree(t testing.TB, s store.Store, commitment core.Hash, want []byte) {
	t.Helper()
	tree := OpenTree(t, s, commitment)
	WantContent(t, tree, want)
	Check(t, tree.Close())
}

// ByAge lists all the trees, oldest first.
func ByAge(s store.Store) (trees []store.TreeInfo) {
	for after, more := "", true; more; more = after != "" {
		page := Must(s.Trees(context.Background(), after))
		trees, after = append(trees, page.Trees...), page.Next
	}
	slices.SortStableFunc(trees, func(a, b store.TreeInfo) int { return a.Stored.Compare(b.Stored) })
	return trees
}

// Commitments names the trees.
func Commitments(trees []store.TreeInfo) (hashes []core.Hash) {
	for _, tree := range trees {
		hashes = append(hashes, tree.Commitment)
	}
	return hashes
}

// Must returns value, or panics with err.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Failure picks a call's error.
func Failure[T any](_ T, err error) error { return err }

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal ends the test unless got is deeply equal to want.
func Equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

// WantError ends the test unless got matches want.
func WantError(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

// WantText ends the test unless err is one line that holds text.
func WantText(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got error %q, want one line with %q", fmt.Sprint(err), text)
	}
}

// CommitTree stores content through a draft.
func CommitTree(s store.Store, commitment core.Hash, content []byte) error {
	draft, err := s.NewDraft()
	if err != nil {
		return err
	}
	defer draft.Discard()
	if _, err := draft.Write(content); err != nil {
		return err
	}
	return draft.Commit(context.Background(), commitment)
}

// WantSample checks a back end's testdata/v1. Never regenerate that.
func WantSample(t *testing.T, s store.Store) {
	ctx := t.Context()
	WantTree(t, s, Hash(1), []byte("tree 1"))
	Equal(t, Commitments(ByAge(s)), []core.Hash{Hash(1)})
	Equal(t, Must(s.Headers(ctx, 0, 9)), []store.Header{Header(0), Header(1)})
	Equal(t, Must(s.HeightOf(ctx, Hash(1))), 1)
	Equal(t, Must(s.Convicted(ctx)), []core.Hash{Hash(0)})
	Equal(t, Must(s.Proof(ctx, Hash(0))), []byte("proof 0"))
	Equal(t, Must(s.Evidence(ctx, store.Slot{Kind: store.Equivocation})), []byte("two headers"))
	Check(t, s.PutHeader(ctx, Header(2)))
}

// Grow stores that many small trees, from Hash(1000) on. A directory with a hundred
// leaves the layout of the earlier releases.
func Grow(t testing.TB, s store.Store, trees int) {
	t.Helper()
	for i := range trees {
		PutTree(t, s, Hash(1000+i), []byte("filler"))
	}
}

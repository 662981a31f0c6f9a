package backend

import (
	"log"
	"os"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/aging"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	"github.com/pcmt/pcmt/test/s3test"
)

var s3Server *s3test.Server

func TestMain(m *testing.M) {
	if role := os.Getenv(childRole); role != "" {
		runChild(role, os.Getenv(childLocation))
		return
	}
	var err error
	if s3Server, err = s3test.Launch(); err != nil {
		log.Fatal(err)
	}
	defer s3Server.Close()
	m.Run()
}

// testOptions suit both kinds of store.
func testOptions() store.Options {
	return store.Options{S3: store.S3Options{Endpoint: s3Server.Endpoint, AccessKey: s3test.AccessKey, SecretKey: s3test.SecretKey}}
}

// eachKind runs a test at an unused location of each kind.
func eachKind(t *testing.T, test func(t *testing.T, location string)) {
	t.Parallel()
	t.Run("dir", func(t *testing.T) { test(t, t.TempDir()) })
	t.Run("s3", func(t *testing.T) { test(t, s3test.NewLocation()) })
}

func openStore(t testing.TB, location string, options store.Options) store.Store {
	t.Helper()
	s, err := Open(t.Context(), location, options)
	st.Check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func wantRefusal(t *testing.T, location string, options store.Options, text string) {
	t.Helper()
	s, err := Open(t.Context(), location, options)
	if err == nil {
		_ = s.Close()
	}
	st.WantText(t, err, text)
}

// prune makes one run, with a new Pruner, and returns what it deleted.
func prune(t *testing.T, s store.Store, keep store.Retention) (deleted []core.Hash) {
	t.Helper()
	note := func(tree store.TreeInfo) { deleted = append(deleted, tree.Commitment) }
	st.Check(t, aging.NewPruner(s, keep, note, func(err error) { t.Error(err) }).Run(t.Context()))
	return deleted
}

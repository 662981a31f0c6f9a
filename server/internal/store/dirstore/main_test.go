package dirstore

import (
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/aging"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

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

// prune makes one run, with a new Pruner.
func prune(t *testing.T, s store.Store, keep store.Retention) (deleted []core.Hash, failures []error) {
	t.Helper()
	note := func(tree store.TreeInfo) { deleted = append(deleted, tree.Commitment) }
	passOver := func(err error) { failures = append(failures, err) }
	if err := aging.NewPruner(s, keep, note, passOver).Run(t.Context()); err != nil {
		passOver(err)
	}
	return deleted, failures
}

package dirstore

import (
	"os"
	"testing"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

func TestFrozenDirStore(t *testing.T) {
	dir := t.TempDir()
	st.Check(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	s := openStore(t, dir, store.Options{})
	st.WantSample(t, s)
	st.Equal(t, st.ByAge(s)[0].Stored.UnixNano(), 1797749189278034778)
}

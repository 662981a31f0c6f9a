package dirstore

import (
	"errors"
	"sync"
	"testing"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

func TestWritesThatShareACommitKeepTheirOwnOutcomes(t *testing.T) {
	s := openStore(t, t.TempDir(), store.Options{})
	const writers = 64
	var marks, gaps [writers]error
	var writing sync.WaitGroup
	for i := range writers {
		writing.Go(func() { marks[i] = s.PutAudited(t.Context(), st.Hash(i)) })
		writing.Go(func() { gaps[i] = s.PutHeader(t.Context(), st.Header(9)) })
	}
	writing.Wait()
	for i := range writers {
		st.Check(t, marks[i])
		st.Equal(t, st.Must(s.Audited(t.Context(), st.Hash(i))), true)
		st.Equal(t, errors.Is(gaps[i], store.ErrGap), true)
	}
}

package dirstore

import (
	"iter"
	"math"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

// Load makes a store of small blocks in a few large transactions. It has not been counted.
func Load(t testing.TB, dir string, chain iter.Seq[st.Block]) {
	s := openStore(t, dir, store.Options{}).(*dirStore)
	s.counter.Stop()
	st.Check(t, s.raise(shared.LatestLayout))
	blocks := slices.Collect(chain)
	fill := func(name []byte, fullness float64, entry func(st.Block) (key, value []byte)) {
		for batch := range slices.Chunk(blocks, 50_000) {
			st.Check(t, s.update(func(tx *bolt.Tx) error {
				bucket := tx.Bucket(name)
				bucket.FillPercent = fullness
				for _, block := range batch {
					st.Check(t, bucket.Put(entry(block)))
				}
				return nil
			}))
		}
	}
	fill(headersBucket, 1, func(b st.Block) ([]byte, []byte) { return heightKey(b.Height), shared.HeaderRecord(b.Header) })
	// Keys that come in no order leave a B-tree's pages ln 2 full.
	slices.SortFunc(blocks, func(a, b st.Block) int { return shared.CompareHashes(a.Commitment, b.Commitment) })
	fill(heightsBucket, math.Ln2, func(b st.Block) ([]byte, []byte) { return b.Commitment[:], heightKey(b.Height) })
	fill(treesBucket, math.Ln2, func(b st.Block) ([]byte, []byte) {
		return b.Commitment[:], record{stored: b.Sealed, size: int64(len(b.Tree)), inline: b.Tree}.bytes(b.Commitment)
	})
	st.Check(t, s.update(func(tx *bolt.Tx) error { return deleteIn(tx, notesBucket, []byte("census")) }))
	st.Check(t, s.Close())
}

// Count makes the first count of a loaded store, without the pauses that a server takes.
func Count(t testing.TB, dir string) {
	s := openStore(t, dir, store.Options{}).(*dirStore)
	s.counter.Stop()
	for s.Stats().Counting {
		st.Check(t, s.counter.CountPage(t.Context(), s.censusPage))
	}
	s.counter.Start(t.Context())
	st.Check(t, s.Close())
}

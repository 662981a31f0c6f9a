package backend

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/aging"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func encode(seed, size int, shape string) *attack.Tree {
	return attack.Encode(rt.Block(seed, size), st.Must(core.ParseShape(int64(size), shape)), attack.Faults{})
}

func planned(seed, size int) *attack.Tree { return encode(seed, size, rt.Shape(size).String()) }

// compactAll returns the trees that were left as unsound.
func compactAll(t testing.TB, s store.Store) (left []core.Hash) {
	t.Helper()
	report := func(tree store.TreeInfo, err error) {
		if err != nil {
			left = append(left, tree.Commitment)
		}
	}
	st.Check(t, aging.NewCompactor(s, 0, report, func(err error) { t.Error(err) }).Run(t.Context()))
	return left
}

// storedFiles counts what is really under trees/.
func storedFiles(t *testing.T, location string) int {
	if strings.HasPrefix(location, "s3:") {
		return len(s3Server.Keys(t, location, "trees/"))
	}
	return len(st.Must(os.ReadDir(filepath.Join(location, "trees"))))
}

// opened waits out the queue, which a slow machine may give for any rebuild.
func opened(t *testing.T, s store.Store, want *attack.Tree) {
	t.Helper()
	var file store.Tree
	var err error
	rt.Eventually(t, "the tree", func() bool {
		file, err = s.OpenTree(t.Context(), want.Commitment())
		_, queued := errors.AsType[*store.QueuedError](err)
		return !queued
	})
	st.Check(t, err)
	defer file.Close()
	st.WantContent(t, file, want.File)
}

func TestCompactBlockIsSmallAndGivesTheSameTree(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		blocks := []*attack.Tree{planned(1, 1100), rt.Honest(2), encode(3, 40_000, "8192:2:9,1408:0:0"), encode(4, 1024, "256:1:1,1024:0:0")}
		for _, block := range blocks {
			st.PutTree(t, s, block.Commitment(), block.File)
		}
		st.Equal(t, compactAll(t, s), nil)
		st.Equal(t, storedFiles(t, location), len(blocks))
		for range 2 {
			st.Equal(t, s.Stats().Compact, int64(len(blocks)))
			for _, block := range blocks {
				st.Equal(t, st.Must(s.Stat(ctx, block.Commitment())).Size <= block.Shape.Length()+256, true)
				opened(t, s, block)
				opened(t, s, block)
			}
			st.Equal(t, s.Stats().Rebuilt, uint64(len(blocks)))
			st.Check(t, s.Close())
			s = openStore(t, location, testOptions())
		}
	})
}

func TestCompactingKeepsAgesAndSparesTheYoung(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx, block := openStore(t, location, testOptions()), t.Context(), planned(1, 1100)
		st.PutTree(t, s, block.Commitment(), block.File)
		st.PutTree(t, s, st.Hash(1), nil) // a block that a watcher wants
		stored := st.ByAge(s)[0].Stored
		st.Check(t, aging.NewCompactor(s, time.Hour, nil, nil).Run(ctx))
		st.Equal(t, s.Stats().Compact, 0)

		tick(location)
		st.Equal(t, compactAll(t, s), nil)
		st.Check(t, s.Close())
		s = openStore(t, location, testOptions())
		for _, listed := range st.ByAge(s) {
			st.Equal(t, listed.Compact, listed.Commitment == block.Commitment())
			st.Equal(t, !listed.Compact || listed.Stored.UnixMilli() == stored.UnixMilli(), true)
		}
		opened(t, s, block)
		st.Equal(t, len(prune(t, s, store.Retention{MaxAge: time.Nanosecond})), 2)
		st.WantError(t, st.Failure(s.OpenTree(ctx, block.Commitment())), store.ErrNotFound)
		st.Equal(t, storedFiles(t, location), 0)
	})
}

func TestDamagedOrDishonestTreeIsLeftAsItIs(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, random := openStore(t, location, testOptions()), rand.New(rand.NewPCG(1, 2))
		deep := st.Must(core.ParseShape(40_000, "8192:2:9,1408:0:0"))
		blocks := []*attack.Tree{rt.Miscoded(1), rt.Withheld(2), attack.Miscode(rt.Block(3, 40_000), deep)}
		for seed := range 12 {
			block := encode(seed, 1000, "256:1:1,1024:0:0")
			switch last := len(block.File) - 1; seed {
			case 0:
				block.File = block.File[:last]
			case 1:
				block.File = append(block.File, 0)
			case 2:
				block.File[0]++
			case 3:
				block.File[last]++
			default:
				block.File[random.IntN(last)]++
			}
			blocks = append(blocks, block)
		}
		for _, block := range blocks {
			st.PutTree(t, s, block.Commitment(), block.File)
		}
		st.Equal(t, len(compactAll(t, s)), len(blocks))
		for _, block := range blocks {
			st.WantTree(t, s, block.Commitment(), block.File)
		}
		st.Equal(t, s.Stats().Compact, 0)
	})
}

func TestNewTreeReplacesACompactBlock(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, block := openStore(t, location, testOptions()), planned(1, 1100)
		for range 2 {
			st.PutTree(t, s, block.Commitment(), []byte("damaged"))
			st.WantTree(t, s, block.Commitment(), []byte("damaged"))
			st.PutTree(t, s, block.Commitment(), block.File)
			compactAll(t, s)
			opened(t, s, block)
			st.Equal(t, storedFiles(t, location), 1)
		}
		st.PutTree(t, s, block.Commitment(), block.File)
		st.Check(t, s.DeleteTree(t.Context(), block.Commitment()))
		st.Equal(t, storedFiles(t, location), 0)
	})
}

func TestCompactSparesATreeThatChangedSinceItWasListed(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		st.PutTree(t, s, st.Hash(1), []byte("old"))
		st.PutTree(t, s, st.Hash(2), []byte("old"))
		listing := st.ByAge(s)
		time.Sleep(20 * time.Millisecond)
		st.PutTree(t, s, st.Hash(1), []byte("new"))
		st.Check(t, s.DeleteTree(ctx, st.Hash(2)))
		for _, listed := range listing {
			st.Equal(t, st.Must(s.Expire(ctx, listed)), false)
			st.Equal(t, st.Must(s.Compact(ctx, listed, st.Must(s.NewDraft()))), false)
		}
		st.WantTree(t, s, st.Hash(1), []byte("new"))
		st.Equal(t, len(st.ByAge(s)), 1)
	})
}

func init() { childRoles["compact"] = compactUntilError }

const crashBlocks = 4

func crashBlock(i int) *attack.Tree { return encode(i, 1000, "256:1:1,1024:0:0") }

// compactUntilError turns the same few blocks from trees into compact ones and back.
func compactUntilError(location string) error {
	ctx := context.Background()
	s, err := Open(ctx, location, store.Options{})
	if err != nil {
		return err
	}
	compactor := aging.NewCompactor(s, 0, func(store.TreeInfo, error) {}, func(error) {})
	fmt.Println("open")
	for i := 0; err == nil && i < 100_000; i++ {
		block := crashBlock(i % crashBlocks)
		err = errors.Join(compactor.Run(ctx), st.CommitTree(s, block.Commitment(), block.File))
	}
	return err
}

func TestKilledCompactionLosesNoBlock(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, random := openStore(t, location, testOptions()), rand.New(rand.NewPCG(5, 6))
		for i := range crashBlocks {
			st.PutTree(t, s, crashBlock(i).Commitment(), crashBlock(i).File)
		}
		st.Grow(t, s, 100) // so that the blocks also move from trees/ to blocks/
		for round, compacted := 0, false; round < 25 || !compacted; round++ {
			st.Check(t, s.Close())
			cmd := child(t, "compact", location)
			cmd.Stderr = os.Stderr
			lines := bufio.NewScanner(st.Must(cmd.StdoutPipe()))
			st.Check(t, cmd.Start())
			st.Equal(t, lines.Scan() && round < 200, true)
			time.Sleep(time.Duration(random.IntN(1000*(round+10))) * time.Microsecond)
			st.Check(t, cmd.Process.Kill())
			_ = cmd.Wait()

			s = openStore(t, location, testOptions())
			compacted = compacted || s.Stats().Compact > 0
			for i := range crashBlocks {
				opened(t, s, crashBlock(i))
			}
		}
	})
}

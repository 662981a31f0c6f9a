package backend

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

// The test binary doubles as a process to kill, or to starve of disk.
const (
	childRole     = "STORE_TEST_ROLE"
	childLocation = "STORE_TEST_LOCATION"
)

var childRoles = map[string]func(location string) error{"publish": publishUntilError}

func runChild(role, location string) {
	if err := childRoles[role](location); err != nil {
		log.Fatal(err)
	}
}

func child(t *testing.T, role, location string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append(append(os.Environ(), s3Server.Env()...), childRole+"="+role, childLocation+"="+location)
	return cmd
}

// blockTree is by turns a file, and small enough for a large directory's index.
func blockTree(height uint64) []byte { return st.Noise(byte(height), []int{30_000, 300}[height%2]) }

// publishUntilError acts as a producer, and prints each header that it would acknowledge.
func publishUntilError(location string) error {
	ctx := context.Background()
	s, err := Open(ctx, location, store.Options{})
	if err != nil {
		return err
	}
	defer s.Close()
	for range 10_000 {
		var height uint64
		if head, err := s.Head(ctx); err == nil {
			height = head.Height + 1
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
		next := store.Header{Height: height, Commitment: st.Hash(int(height)), Bytes: fmt.Appendf(nil, "%d by %d", height, os.Getpid())}
		if err := st.CommitTree(s, next.Commitment, blockTree(height)); err != nil {
			return err
		}
		if err := s.PutHeader(ctx, next); errors.Is(err, store.ErrHeightTaken) {
			continue // the last request of a killed process landed late
		} else if err != nil {
			return err
		}
		fmt.Printf("%s\n", next.Bytes)
	}
	return nil
}

func wantAcknowledged(t *testing.T, s store.Store, acknowledged []string) {
	t.Helper()
	chain := st.Must(s.Headers(t.Context(), 0, 1<<20))
	for _, line := range acknowledged {
		var height int
		st.Must(fmt.Sscan(line, &height))
		st.Equal(t, string(chain[height].Bytes), line)
	}
	for _, header := range chain {
		st.WantTree(t, s, header.Commitment, blockTree(header.Height))
		st.Equal(t, st.Must(s.HeightOf(t.Context(), header.Commitment)), header.Height)
	}
}

func TestKilledWriterLosesNothingAcknowledged(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		random := rand.New(rand.NewPCG(3, 4))
		var acknowledged []string
		nearlyLarge := openStore(t, location, testOptions()) // so that kills meet both layouts
		st.Grow(t, nearlyLarge, 90)
		st.Check(t, nearlyLarge.Close())
		for range 20 {
			cmd := child(t, "publish", location)
			cmd.Stderr = os.Stderr
			lines := bufio.NewScanner(st.Must(cmd.StdoutPipe()))
			st.Check(t, cmd.Start())
			if !lines.Scan() {
				t.Fatalf("the writer did not recover: %v", cmd.Wait())
			}
			time.Sleep(time.Duration(random.IntN(10_000)) * time.Microsecond)
			st.Check(t, cmd.Process.Kill())
			for more := true; more; more = lines.Scan() {
				acknowledged = append(acknowledged, lines.Text())
			}
			_ = cmd.Wait()
		}
		wantAcknowledged(t, openStore(t, location, testOptions()), acknowledged)
		if !strings.HasPrefix(location, "s3:") {
			st.Equal(t, len(st.Must(os.ReadDir(filepath.Join(location, "drafts")))), 0)
		}
	})
}

func TestSecondWriterIsRefused(t *testing.T) {
	dir := t.TempDir()
	first := openStore(t, dir, store.Options{})
	draft := st.Must(first.NewDraft())
	output, err := child(t, "publish", dir).CombinedOutput()
	if err == nil || !strings.Contains(string(output), store.ErrLocked.Error()) {
		t.Fatalf("the second writer said %q (%v)", output, err)
	}
	st.Check(t, draft.Commit(t.Context(), st.Hash(1)))
}

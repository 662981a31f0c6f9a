package shared

import (
	"errors"
	"os"
	"syscall"
	"testing"

	"github.com/pcmt/pcmt/server/internal/store"
)

func TestCacheEvictsWhenTheDiskFillsBeforeItsLimit(t *testing.T) {
	const size, disk = 100, 350
	c := NewCache[int](t.TempDir(), 10*disk)
	defer c.Close()
	fill := func(key int) error {
		return c.Fill(key, size, func(to *os.File) error {
			if c.Used() > disk {
				return syscall.ENOSPC
			}
			return to.Truncate(size)
		})
	}
	for key := range 20 {
		if err := fill(key); err != nil {
			t.Fatalf("file %d: %v", key, err)
		}
	}
	c.Spare = func(int) bool { return true }
	if err := errors.Join(fill(20), fill(21), fill(22)); !errors.Is(err, store.ErrFull) {
		t.Fatalf("with nothing to evict, got %v", err)
	}
}

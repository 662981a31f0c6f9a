package cli

import (
	"fmt"
	"os"
	"path/filepath"
)

// A scratch file disappears when it is closed.
type scratch struct{ *os.File }

func newScratch() (scratch, error) {
	f, err := os.CreateTemp("", "pcmt-*")
	return scratch{f}, err
}

func (s scratch) Close() error {
	defer os.Remove(s.Name())
	return s.File.Close()
}

// Distinct refuses an output that would replace the input.
func Distinct(input, output string) error {
	if both := sameFile(input, output); both != nil && both.Mode().IsRegular() {
		return WithExit(ExitUsage, fmt.Errorf("%s is both the input and the output", output))
	}
	return nil
}

// SameOutput reports whether two names lead to one file, which need not exist yet.
func SameOutput(a, b string) bool {
	return sameFile(a, b) != nil || filepath.Base(a) == filepath.Base(b) && sameFile(filepath.Dir(a), filepath.Dir(b)) != nil
}

// sameFile returns nil unless both names lead to one file that exists.
func sameFile(a, b string) os.FileInfo {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	if firstErr != nil || secondErr != nil || !os.SameFile(first, second) {
		return nil
	}
	return first
}

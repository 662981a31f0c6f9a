// Package shared holds what the directory store and the S3 store have in common.
package shared

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
)

// MarkerName is the file or object that makes a place a store, and gives the
// version of its layout.
const MarkerName = "pcmt-store"

const markerPrefix = "pcmt store version "

// A store moves to a version only with the first record that an earlier release
// would misread.
const (
	firstLayout   = 1
	CompactLayout = 2 // compact blocks
	LatestLayout  = 3 // a chain with several keys; in a directory, small trees in the index, and blocks/
)

// A Layout is the version in a store's marker. The zero value is a new store's.
type Layout struct {
	raising sync.Mutex
	version atomic.Int64
}

// Marker is the content of the marker.
func (l *Layout) Marker() []byte { return marker(max(l.version.Load(), firstLayout)) }

func marker(version int64) []byte { return fmt.Appendf(nil, "%s%d\n", markerPrefix, version) }

// Read takes the version from a marker, and refuses one that this release cannot read.
func (l *Layout) Read(content []byte) error {
	line, _, _ := strings.Cut(string(content), "\n")
	number, ok := strings.CutPrefix(strings.TrimSpace(line), markerPrefix)
	version, err := strconv.ParseInt(number, 10, 64)
	switch {
	case !ok || err != nil || version < firstLayout:
		return errors.New("its " + MarkerName + " file is damaged: it names no version")
	case version > LatestLayout:
		return fmt.Errorf("it has layout version %d, and this pcmt reads only up to %d; upgrade pcmt", version, LatestLayout)
	}
	l.version.Store(version)
	return nil
}

// Raise writes a marker that names the version, unless the store is that far already.
func (l *Layout) Raise(version int64, write func(content []byte) error) error {
	l.raising.Lock()
	defer l.raising.Unlock()
	if l.version.Load() >= version {
		return nil
	}
	if err := write(marker(version)); err != nil {
		return err
	}
	l.version.Store(version)
	return nil
}

// NotAStore refuses a place that holds somebody else's file.
func NotAStore(stranger string) error {
	return fmt.Errorf("it is not a pcmt store and holds other files, such as %q; choose an empty place", stranger)
}

package dirstore

import (
	"sync"

	bolt "go.etcd.io/bbolt"
)

// A group lets the writes that arrive during one commit share the next, and so its
// two syncs. bbolt's own Batch would delay a lone write, which every header is.
type group struct {
	committing chan struct{} // holds a token during a commit

	mu      sync.Mutex
	waiting []groupedWrite // one for each caller, at most
}

type groupedWrite struct {
	write   func(*bolt.Tx) error
	outcome chan error
}

// updateGrouped is update for a write that may be run twice.
func (x *index) updateGrouped(write func(*bolt.Tx) error) error {
	own := groupedWrite{write, make(chan error, 1)}
	x.group.mu.Lock()
	x.group.waiting = append(x.group.waiting, own)
	x.group.mu.Unlock()

	select {
	case err := <-own.outcome:
		return err
	case x.group.committing <- struct{}{}:
		x.commitWaiting()
		<-x.group.committing
		return <-own.outcome
	}
}

// commitWaiting repeats each write alone after a failure, so that none gets another's error.
func (x *index) commitWaiting() {
	x.group.mu.Lock()
	writes := x.group.waiting
	x.group.waiting = nil
	x.group.mu.Unlock()
	if len(writes) == 0 {
		return
	}

	err := x.update(func(tx *bolt.Tx) error {
		for _, w := range writes {
			if err := w.write(tx); err != nil {
				return err
			}
		}
		return nil
	})
	for _, w := range writes {
		if err != nil && len(writes) > 1 {
			w.outcome <- x.update(w.write)
		} else {
			w.outcome <- err
		}
	}
}

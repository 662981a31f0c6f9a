package s3store

import (
	"context"

	"github.com/pcmt/pcmt/server/internal/store"
)

const headersPerPoll = 1024

// A pollCursor is what Poll has reported so far.
type pollCursor struct {
	chainLength uint64
	evidence    evidenceIndex
}

// Poll moves its cursor only when it succeeds, so an outage loses no change.
// Trees are not reported: OpenTree checks their versions as they are used.
func (s *s3Store) Poll(ctx context.Context) (store.Changes, error) {
	if !s.readOnly {
		return store.Changes{}, nil
	}
	s.polling.Lock()
	defer s.polling.Unlock()

	length, err := s.chainLength.reload(ctx)
	if err != nil {
		return store.Changes{}, err
	}
	var changes store.Changes
	if from := s.polled.chainLength; from < length {
		if changes.Headers, err = s.Headers(ctx, from, int(min(length-from, headersPerPoll))); err != nil {
			return store.Changes{}, err
		}
	}
	// Second, so that a proof stored before its header is never reported after it.
	evidence, err := s.evidence.reload(ctx)
	if err != nil {
		return store.Changes{}, err
	}
	changes.Convicted = evidence.convictedSince(s.polled.evidence)
	for slot := range store.Slots() {
		if evidence.differs(s.polled.evidence, slotKey(slot)) {
			changes.Evidence = append(changes.Evidence, slot)
		}
	}
	if evidence.differs(s.polled.evidence, pinObject) {
		if changes.Pin, err = s.Pin(ctx); err != nil {
			return store.Changes{}, err
		}
	}

	s.polled = pollCursor{s.polled.chainLength + uint64(len(changes.Headers)), evidence}
	return changes, nil
}

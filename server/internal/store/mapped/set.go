package mapped

import (
	"container/list"
	"sync"
)

// A Set keeps the most recently used files open. A file that leaves the set
// stays readable for those who hold it.
type Set[K comparable] struct {
	mu      sync.Mutex
	limit   int
	members map[K]*list.Element
	recency list.List // of member[K], most recent first
}

type member[K comparable] struct {
	key    K
	reader *Reader
}

// NewSet returns a set of at most limit files.
func NewSet[K comparable](limit int) *Set[K] {
	return &Set[K]{limit: limit, members: map[K]*list.Element{}}
}

// Get returns a new reference to the file under key, or nil.
func (s *Set[K]) Get(key K) *Reader {
	s.mu.Lock()
	defer s.mu.Unlock()
	element, ok := s.members[key]
	if !ok {
		return nil
	}
	s.recency.MoveToFront(element)
	return element.Value.(member[K]).reader.Clone()
}

// Put keeps a reference of its own to r's file, in place of any under key.
func (s *Set[K]) Put(key K, r *Reader) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if element, ok := s.members[key]; ok {
		s.remove(element)
	}
	s.members[key] = s.recency.PushFront(member[K]{key, r.Clone()})
	if len(s.members) > s.limit {
		s.remove(s.recency.Back())
	}
}

// Drop removes the file under key, if there is one.
func (s *Set[K]) Drop(key K) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if element, ok := s.members[key]; ok {
		s.remove(element)
	}
}

// DropFunc removes every file whose key matches.
func (s *Set[K]) DropFunc(matches func(K) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, element := range s.members {
		if matches(key) {
			s.remove(element)
		}
	}
}

// DropIdle frees the least recently used file that nobody else holds and that is not
// spared, and reports whether there was one. With a nil spare, none is spared.
func (s *Set[K]) DropIdle(spare func(K) bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for element := s.recency.Back(); element != nil; element = element.Prev() {
		m := element.Value.(member[K])
		spared := spare != nil && spare(m.key)
		if !spared && m.reader.file.readers.Load() == 1 {
			s.remove(element)
			return true
		}
	}
	return false
}

// Close empties the set for good: a later Put keeps nothing.
func (s *Set[K]) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.limit = 0
	for _, element := range s.members {
		s.remove(element)
	}
}

func (s *Set[K]) remove(element *list.Element) {
	m := s.recency.Remove(element).(member[K])
	delete(s.members, m.key)
	_ = m.reader.Close()
}

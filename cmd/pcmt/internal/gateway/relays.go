package gateway

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/publish"
	"github.com/pcmt/pcmt/verifier"
)

// A relaySet holds the relays that are connected, each with the way in which it
// has departed from the pinned chain on this connection, or nil.
type relaySet struct {
	mu     sync.Mutex
	faults map[string]error // by relayKey
}

// relayKey is the same for a relay's URL as it was typed and as an event gives it.
func relayKey(url string) string {
	base, err := publish.BaseURL(url)
	if err != nil {
		return url
	}
	return base.Scheme + "://" + base.Host + strings.TrimSuffix(base.Path, "/")
}

func (s *relaySet) noteConnection(e sampler.Connection) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.Err == nil {
		s.faults[relayKey(e.Relay)] = nil
	} else {
		delete(s.faults, relayKey(e.Relay))
	}
}

func (s *relaySet) noteProblem(e sampler.Problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, connected := s.faults[relayKey(e.Relay)]
	offChain := errors.Is(e.Err, sampler.ErrAstray) || errors.Is(e.Err, verifier.ErrOtherChain)
	if connected && offChain {
		s.faults[relayKey(e.Relay)] = fmt.Errorf("%s: %w", e.Relay, e.Err)
	}
}

func (s *relaySet) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.faults)
}

// countAmong says how many of these relays are connected, and of no other chain.
func (s *relaySet) countAmong(keys []string) (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range keys {
		if fault, connected := s.faults[key]; connected && !errors.Is(fault, verifier.ErrOtherChain) {
			count++
		}
	}
	return count
}

// allAtFault returns every relay's fault, or nil if some relay has none.
func (s *relaySet) allAtFault() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var faults []error
	for _, fault := range s.faults {
		if fault == nil {
			return nil
		}
		faults = append(faults, fault)
	}
	return errors.Join(faults...)
}

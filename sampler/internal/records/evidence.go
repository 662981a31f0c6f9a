package records

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/verifier"
)

// Evidence is what is stored about one key of a chain. Clients with other pins may share
// it, so each checks the headers against its own.
type Evidence struct {
	Stop    *headers.Stop // the lowest
	Witness *core.Header  // signed by the key, which shows that those before it are retired
}

func evidencePlace(pin verifier.Chain, key int) place {
	return place{shelf: evidenceShelf, key: chainKey("", pin.Keys()[key].Public, pin.ID)}
}

// The body is the stop's cause, or 0; its headers; and the witness, if there is one.
func (e Evidence) bytes() []byte {
	body := []byte{0}
	if e.Stop != nil {
		body[0] = byte(e.Stop.Cause)
		for _, h := range e.Stop.Headers {
			body = append(body, h.Bytes()...)
		}
	}
	if e.Witness != nil {
		body = append(body, e.Witness.Bytes()...)
	}
	return body
}

func parseEvidence(body []byte) (e Evidence, err error) {
	if body == nil {
		return e, nil
	}
	if len(body) == 0 || body[0] > byte(headers.BrokenLink) {
		return e, errDamaged
	}
	cause := headers.Cause(body[0])
	count := min(int(cause), 2) // a conviction has one header, and the other causes two
	list, err := parseHeaders(body[1:], count+1)
	if err != nil || len(list) < count {
		return e, errDamaged
	}
	if count > 0 {
		e.Stop = &headers.Stop{Height: list[count-1].Height, Cause: cause, Headers: list[:count]}
	}
	if len(list) > count {
		e.Witness = &list[count]
	}
	return e, nil
}

// LoadEvidence reads the records of a pin's keys, from one of them on.
func (s Shelves) LoadEvidence(pin verifier.Chain, fromKey int) (all []Evidence, err error) {
	for key := fromKey; key < len(pin.Keys()); key++ {
		at := evidencePlace(pin, key)
		body, err := s.load(at)
		if err != nil {
			return nil, err
		}
		evidence, err := parseEvidence(body)
		if err != nil {
			return nil, at.failure("read", err)
		}
		all = append(all, evidence)
	}
	return all, nil
}

// SaveEvidence adds to a key's record. A stop gives way only to a lower one.
func (s Shelves) SaveEvidence(pin verifier.Chain, key int, found Evidence) error {
	at := evidencePlace(pin, key)
	return s.update(at, func(body []byte) ([]byte, error) {
		stored, err := parseEvidence(body)
		if err != nil {
			return nil, at.failure("read", err)
		}
		if found.Stop != nil && !outranks(pin, stored.Stop, found.Stop) {
			stored.Stop = found.Stop
		}
		if found.Witness != nil && (stored.Witness == nil || pin.Header(*stored.Witness) != nil) {
			stored.Witness = found.Witness
		}
		return stored.bytes(), nil
	})
}

// outranks reports whether a stored stop is no higher than a new one, and holds under this pin.
func outranks(pin verifier.Chain, stored, found *headers.Stop) bool {
	return stored != nil && stored.Height <= found.Height && pin.Header(stored.Headers[0]) == nil
}

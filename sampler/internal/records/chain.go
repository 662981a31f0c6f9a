package records

import (
	"crypto/sha256"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/verifier"
)

// A Chain is all that is stored about one.
type Chain struct {
	Progress
	Convicted *core.Header // as releases that had no evidence records stored it
	Evidence  []Evidence   // by key
	Passes    []core.Header
}

// Progress is how far Follow has got.
type Progress struct {
	Checkpoint *core.Header
	Failures   run.Failures
}

// chainKey names a record. A chain goes by its first key, so that a longer pin finds the same ones.
func chainKey(prefix string, key [32]byte, chainID string) string {
	return core.Hash(sha256.Sum256([]byte(prefix + string(key[:]) + chainID))).String()
}

func checkpointPlace(pin verifier.Chain) place {
	return place{shelf: checkpointShelf, key: chainKey("", pin.Producer, pin.ID)}
}

func failuresPlace(pin verifier.Chain) place {
	return place{shelf: evidenceShelf, key: chainKey("failures/", pin.Producer, pin.ID)}
}

func parseHeaders(body []byte, most int) (list []core.Header, err error) {
	for len(body) > 0 {
		h, err := core.ParseHeader(body[:min(len(body), core.HeaderSize)])
		if err != nil || len(list) == most {
			return nil, errDamaged
		}
		list = append(list, h)
		body = body[core.HeaderSize:]
	}
	return list, nil
}

// A checkpoint's body is a header to go on from, and perhaps a convicted one.
func parseCheckpoint(body []byte) (checkpoint, convicted *core.Header, err error) {
	list, err := parseHeaders(body, 2)
	if len(list) > 0 {
		checkpoint = &list[0]
	}
	if len(list) > 1 {
		convicted = &list[1]
	}
	return checkpoint, convicted, err
}

// The body is the first height that was due, and then both ends of each span.
func failuresBytes(f run.Failures) []byte {
	body := cursor.AppendUint(nil, 8, f.First)
	for _, span := range f.Heights {
		body = cursor.AppendUint(body, 8, span.From)
		body = cursor.AppendUint(body, 8, span.To)
	}
	return body
}

func parseFailures(body []byte) (run.Failures, error) {
	if body == nil {
		return run.Failures{First: run.None}, nil
	}
	c := cursor.New(body)
	f := run.Failures{First: c.Uint(8)}
	for c.Len() > 0 && !c.Short() {
		span := run.Span{From: c.Uint(8), To: c.Uint(8)}
		if span.From > span.To || span.To == run.None {
			return f, errDamaged
		}
		f.Heights = f.Heights.With(span)
	}
	if string(failuresBytes(f)) != string(body) {
		return f, errDamaged
	}
	return f, nil
}

// LoadChain checks no signature.
func (s Shelves) LoadChain(pin verifier.Chain) (c Chain, err error) {
	at := checkpointPlace(pin)
	body, err := s.load(at)
	if err != nil {
		return c, err
	}
	if c.Checkpoint, c.Convicted, err = parseCheckpoint(body); err != nil {
		return c, at.failure("read", err)
	}

	at = failuresPlace(pin)
	if body, err = s.load(at); err != nil {
		return c, err
	}
	if c.Failures, err = parseFailures(body); err != nil {
		return c, at.failure("read", err)
	}

	if c.Passes, err = s.loadPassHeaders(pin); err != nil {
		return c, err
	}
	c.Evidence, err = s.LoadEvidence(pin, 0)
	return c, err
}

// SaveProgress merges a client's with that of others on the storage. Its failed heights
// replace those that it had before. The failures go first, so that no
// stored checkpoint is ever past one that is not stored.
func (s Shelves) SaveProgress(pin verifier.Chain, progress Progress, superseded run.Spans) error {
	if len(superseded) > 0 || len(progress.Failures.Heights) > 0 {
		if err := s.saveFailures(pin, superseded, progress.Failures); err != nil {
			return err
		}
	}
	if progress.Checkpoint == nil {
		return nil
	}
	return s.saveCheckpoint(pin, *progress.Checkpoint)
}

func (s Shelves) saveFailures(pin verifier.Chain, superseded run.Spans, now run.Failures) error {
	at := failuresPlace(pin)
	return s.update(at, func(body []byte) ([]byte, error) {
		stored, err := parseFailures(body)
		if err != nil {
			return nil, at.failure("read", err)
		}
		for _, span := range superseded {
			stored.Heights = stored.Heights.Without(span)
		}
		if len(stored.Heights) == 0 {
			stored.First = run.None
		}
		stored.First = min(stored.First, now.First)
		for _, span := range now.Heights {
			stored.Heights = stored.Heights.With(span)
		}
		return failuresBytes(stored), nil
	})
}

// saveCheckpoint keeps a stored one that is higher, unless the pin rejects it.
func (s Shelves) saveCheckpoint(pin verifier.Chain, checkpoint core.Header) error {
	at := checkpointPlace(pin)
	return s.update(at, func(body []byte) ([]byte, error) {
		stored, convicted, err := parseCheckpoint(body)
		if err != nil {
			return nil, at.failure("read", err)
		}
		if stored != nil && stored.Height >= checkpoint.Height && pin.Header(*stored) == nil {
			return body, nil
		}
		if convicted == nil {
			return checkpoint.Bytes(), nil
		}
		return append(checkpoint.Bytes(), convicted.Bytes()...), nil // a released client may share the storage
	})
}

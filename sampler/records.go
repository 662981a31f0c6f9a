package sampler

import (
	"cmp"
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/sampler/internal/recheck"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

const (
	largestStoredProof = 1 << 20 // a larger one is not stored, though its conviction is
	maxPasses          = 128
)

// The list of recent passes is one record of commitments, oldest first. It shares
// the checkpoints' shelf, which every released storage has, and no chain has its key.
var passesKey = core.Hash{}.String()

func drawBytes(d sampling.Draw) []byte {
	b := cursor.AppendUint(d.Seed[:], 8, math.Float64bits(d.Miss))
	if d.Passed {
		return append(b, 1)
	}
	return append(b, 0)
}

func parseDraw(body []byte) (d sampling.Draw, err error) {
	c := cursor.New(body)
	c.Fill(d.Seed[:])
	d.Miss = math.Float64frombits(c.Uint(8))
	d.Passed = c.Int(1) == 1
	if d.Miss > 0 && d.Miss < 1 && string(drawBytes(d)) == string(body) {
		return d, nil
	}
	return sampling.Draw{}, errDamaged
}

// saveDraw makes the block's draw, or tightens the one that is stored, and saves
// it if accept agrees. No cell may be asked for before it returns. The seed, unless
// it is zero, is that of an earlier try, whose record newer ones may have pushed out.
func (s shelves) saveDraw(commitment core.Hash, seed [32]byte, miss float64, accept func(sampling.Draw) error) error {
	key := commitment.String()
	return s.update(drawShelf, key, func(body []byte) (_ []byte, err error) {
		d := sampling.Draw{Seed: seed, Miss: miss}
		if body != nil {
			if d, err = parseDraw(body); err != nil {
				return nil, storageError("read", drawShelf, key, err)
			}
		} else if seed == [32]byte{} {
			fillRandom(d.Seed[:])
		}
		if miss < d.Miss {
			d.Miss, d.Passed = miss, false
		}
		return drawBytes(d), accept(d)
	})
}

// savePass notes that a draw opened, unless it has been tightened meanwhile. If
// that is lost, the same cells are asked for again.
func (l *loop) savePass(commitment core.Hash, d sampling.Draw) {
	key := commitment.String()
	l.save(&write{name: "the pass of " + key, op: func(s shelves) error {
		return s.update(drawShelf, key, func(body []byte) ([]byte, error) {
			if body != nil && string(body) != string(drawBytes(d)) {
				return body, nil
			}
			return drawBytes(sampling.Draw{Seed: d.Seed, Miss: d.Miss, Passed: true}), nil
		})
	}})
}

// listPass adds a block to the recent passes, which are written at most once a second.
func (l *loop) listPass(commitment core.Hash) {
	if slices.Contains(l.passes, commitment) {
		return
	}
	l.passes = append(l.passes[max(0, len(l.passes)+1-maxPasses):], commitment)
	if l.passesAt <= l.t.Now {
		l.passesAt = max(l.t.Now, l.passesAt+time.Second)
	}
	passes := l.passes
	l.save(&write{name: "the list of passes", vital: true, due: l.passesAt, op: func(s shelves) error { return s.editPasses(passes, true) }})
}

// editPasses moves blocks to the end of the stored list, or takes them off it.
func (s shelves) editPasses(blocks []core.Hash, listed bool) error {
	return s.update(checkpointShelf, passesKey, func(body []byte) (list []byte, _ error) {
		for _, commitment := range parsePasses(body) {
			if !slices.Contains(blocks, commitment) {
				list = append(list, commitment[:]...)
			}
		}
		for i := 0; listed && i < len(blocks); i++ {
			list = append(list, blocks[i][:]...)
		}
		return list[max(0, len(list)-maxPasses*core.HashSize):], nil
	})
}

func parsePasses(body []byte) (passes []core.Hash) {
	for ; len(body) >= core.HashSize && len(passes) < maxPasses; body = body[core.HashSize:] {
		passes = append(passes, core.Hash(body))
	}
	return passes
}

// recallPasses asks about the blocks that earlier runs passed, whose proofs may
// have been pushed since.
func (l *loop) recallPasses() {
	var body []byte
	l.passesAt = -time.Second
	l.useStorage(l.t.Timeout, func(s shelves) (err error) {
		_, body, err = s.load(checkpointShelf, passesKey)
		return err
	}, func(err error) {
		if l.t.Report(turn.Nobody, err); err != nil {
			return
		}
		for _, commitment := range parsePasses(body) {
			l.ledger.Meet(commitment)
			l.recheck(commitment, recheck.NoHeight)
		}
	})
}

func (l *loop) saveConviction(conviction verifier.Conviction, proof []byte) *write {
	key := conviction.Commitment.String()
	if len(proof) > largestStoredProof || len(l.writes) > proofShelf.Limit {
		proof = nil
	}
	// A write that is under way reads the old slice.
	l.passes = slices.DeleteFunc(slices.Clone(l.passes), func(c core.Hash) bool { return c == conviction.Commitment })
	return l.save(&write{name: "the conviction of " + key, vital: true, op: func(s shelves) error {
		err := s.update(convictionShelf, key, func([]byte) ([]byte, error) { return []byte(conviction.String()), nil })
		if err == nil && proof != nil {
			err = s.update(proofShelf, key, func([]byte) ([]byte, error) { return proof, nil })
		}
		if err != nil {
			return err
		}
		return s.editPasses([]core.Hash{conviction.Commitment}, false)
	}})
}

// recallConviction brings a stored conviction into the ledger.
func (l *loop) recallConviction(commitment core.Hash, then func(error)) {
	var reason []byte
	var evidence *Fraud
	l.useStorage(l.t.Now+l.t.Timeout, func(s shelves) (err error) {
		if _, reason, err = s.load(convictionShelf, commitment.String()); len(reason) > 0 {
			_, proof, _ := s.load(proofShelf, commitment.String()) // the conviction stands without it
			if conviction, err := verifier.Proof(proof); err == nil && conviction.Commitment == commitment {
				evidence = &Fraud{Conviction: conviction, Proof: proof}
			}
		}
		return err
	}, func(err error) {
		if err == nil && len(reason) > 0 {
			l.convict(commitment, string(reason), evidence)
		}
		then(err)
	})
}

func checkpointKey(pinned verifier.Chain) string {
	return core.Hash(sha256.Sum256(append(pinned.Producer[:], pinned.ID...))).String()
}

// A stored checkpoint is a header to go on from, and then the lowest convicted one
// if there is any.
func parseCheckpoint(body []byte) (tip, convicted *core.Header, err error) {
	var headers [2]*core.Header
	for i := 0; len(body) > 0; i++ {
		h, err := core.ParseHeader(body[:min(len(body), core.HeaderSize)])
		if err != nil || i == len(headers) {
			return nil, nil, errDamaged
		}
		headers[i], body = &h, body[core.HeaderSize:]
	}
	return headers[0], headers[1], nil
}

// saveCheckpoint merges this client's progress with that of others on the storage.
// A stored conviction gives way to a lower one, or if it proved to be of a rival.
func (l *loop) saveCheckpoint(pinned verifier.Chain, tip, convicted, rival *core.Header) {
	l.save(&write{name: "the checkpoint", vital: true, op: func(s shelves) error {
		return s.update(checkpointShelf, checkpointKey(pinned), func(body []byte) ([]byte, error) {
			highest, lowest, err := parseCheckpoint(body)
			if highest == nil || tip != nil && highest.Height < tip.Height {
				highest = cmp.Or(tip, convicted) // the record must begin with some header
			}
			if lowest == nil || rival != nil && *lowest == *rival || convicted != nil && convicted.Height < lowest.Height {
				lowest = convicted
			}
			if lowest == nil {
				return highest.Bytes(), err
			}
			return append(highest.Bytes(), lowest.Bytes()...), err
		})
	}})
}

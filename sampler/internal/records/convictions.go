package records

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// largestProof is the most that is stored of one. A larger one's conviction still is.
const largestProof = 1 << 20

// A Conviction is a stored one. It stands even if its proof is lost.
type Conviction struct {
	Reason   string
	Proof    []byte              // nil if lost
	Verified verifier.Conviction // what the proof shows
}

func convictionPlace(commitment core.Hash) place {
	return place{shelf: convictionShelf, key: commitment.String(), expendable: true}
}

func proofPlace(commitment core.Hash) place {
	return place{shelf: proofShelf, key: commitment.String(), expendable: true}
}

// SaveConviction also takes the block off the list of passes. The proof may be nil.
func (s Shelves) SaveConviction(conviction verifier.Conviction, proof []byte) error {
	commitment := conviction.Commitment
	if err := s.put(convictionPlace(commitment), []byte(conviction.String())); err != nil {
		return err
	}
	if proof != nil && len(proof) <= largestProof {
		if err := s.put(proofPlace(commitment), proof); err != nil {
			return err
		}
	}
	return s.unlistPass(commitment)
}

// LoadConviction returns nil if the block has none.
func (s Shelves) LoadConviction(commitment core.Hash) (*Conviction, error) {
	reason, err := s.load(convictionPlace(commitment))
	if len(reason) == 0 {
		return nil, err
	}
	stored := &Conviction{Reason: string(reason)}
	proof, _ := s.load(proofPlace(commitment))
	if verified, err := verifier.Proof(proof); err == nil && verified.Commitment == commitment {
		stored.Proof = proof
		stored.Verified = verified
	}
	return stored, nil
}

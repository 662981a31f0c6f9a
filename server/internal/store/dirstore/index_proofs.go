package dirstore

import (
	"context"
	"errors"
	"math"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

func (x *index) PutProof(_ context.Context, commitment core.Hash, proof []byte) error {
	return x.put(proofsBucket, commitment[:], proof)
}

func (x *index) Proof(_ context.Context, commitment core.Hash) ([]byte, error) {
	return x.get(proofsBucket, commitment[:])
}

func (x *index) Convicted(context.Context) ([]core.Hash, error) {
	return x.commitments(proofsBucket, nil, math.MaxInt)
}

func (x *index) PutAudited(_ context.Context, commitment core.Hash) error {
	return x.put(auditedBucket, commitment[:], mark)
}

func (x *index) Audited(_ context.Context, commitment core.Hash) (bool, error) {
	_, err := x.get(auditedBucket, commitment[:])
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

package dirstore

import (
	"context"

	bolt "go.etcd.io/bbolt"

	"github.com/pcmt/pcmt/core"
)

func (x *index) PutProof(_ context.Context, commitment core.Hash, proof []byte) error {
	return x.put(proofsBucket, commitment[:], proof)
}

func (x *index) Proof(_ context.Context, commitment core.Hash) ([]byte, error) {
	return x.get(proofsBucket, commitment[:])
}

func (x *index) PutAudited(_ context.Context, commitment core.Hash) error {
	return x.update(func(tx *bolt.Tx) error {
		audited, err := tx.CreateBucketIfNotExists(auditedBucket)
		if err != nil {
			return err
		}
		return audited.Put(commitment[:], []byte{1})
	})
}

func (x *index) Audited(_ context.Context, commitment core.Hash) (marked bool, err error) {
	err = x.view(func(tx *bolt.Tx) error {
		audited := tx.Bucket(auditedBucket)
		marked = audited != nil && audited.Get(commitment[:]) != nil
		return nil
	})
	return marked, err
}

func (x *index) Convicted(context.Context) (convicted []core.Hash, err error) {
	err = x.view(func(tx *bolt.Tx) error {
		return tx.Bucket(proofsBucket).ForEach(func(key, _ []byte) error {
			if len(key) == len(core.Hash{}) {
				convicted = append(convicted, core.Hash(key))
			}
			return nil
		})
	})
	return convicted, err
}

package watcher_test

import (
	"testing"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/store"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/test/s3test"
)

func newBucket(t *testing.T) node.Config {
	return node.Config{Store: s3test.NewLocation(), StoreOptions: store.Options{S3: store.S3Options{
		Endpoint: s3test.Start(t).Endpoint, Region: s3test.Region, AccessKey: s3test.AccessKey, SecretKey: s3test.SecretKey, CacheDir: t.TempDir(),
	}}}
}

func TestAReplicaSaysWhatItsWriterKnows(t *testing.T) {
	t.Parallel()
	bucket := newBucket(t)
	rt.Check(t, start(t, bucket).Close())
	p, honest := produceChangingAt(t, 2), rt.Honest(1)
	writer := followingPin(changingAt(2), p.url)
	writer.Store, writer.StoreOptions = bucket.Store, bucket.StoreOptions
	bucket.StoreOptions.ReadOnly = true
	replica := start(t, bucket)
	rt.Equal(t, replica.says(honest), wire.NoWatcher)

	w := start(t, writer)
	rt.Eventually(t, "the replica to learn of the watcher", func() bool { return replica.says(honest) == wire.Unaudited })
	p.add(honest)
	replica.awaitCorrect(honest)

	w.awaitLength(1)
	w.convict(key, 0, rt.Miscoded(2))
	p.add(rt.Miscoded(3))
	p.add(rt.Miscoded(4))
	rt.AwaitMetric(t, w.url, "pcmt_convicted_blocks", 3)
	w.awaitLength(4)
	w.convict(newKey, 2, rt.Miscoded(5))
	const lowest = "proof@1 proof@0 fork@0 proof@3 proof@2 fork@2"
	rt.Equal(t, w.evidenceForANewSubscriber(), lowest)
	rt.Eventually(t, "the replica to have the evidence", func() bool { return replica.evidenceForANewSubscriber() == lowest })
	rt.Equal(t, start(t, bucket).evidenceForANewSubscriber(), lowest)
}

func TestAPinnedReplicaHasEvidenceAgainstAKeyThatTheChainHasNotReached(t *testing.T) {
	t.Parallel()
	bucket := newBucket(t)
	p := produceChangingAt(t, 5)
	p.add(rt.Honest(1))
	writer := followingPin(changingAt(5), p.url)
	writer.Store, writer.StoreOptions = bucket.Store, bucket.StoreOptions
	w := start(t, writer)
	w.awaitLength(1)
	bucket.StoreOptions.ReadOnly, bucket.Pin = true, changingAt(5)
	replica := start(t, bucket)

	w.convict(key, 0, rt.Miscoded(2))
	w.convict(newKey, 5, rt.Miscoded(3))
	const lowest = "proof@0 fork@0 proof@5"
	rt.Equal(t, w.evidenceForANewSubscriber(), lowest)
	rt.Eventually(t, "the replica to have the evidence", func() bool { return replica.evidenceForANewSubscriber() == lowest })
}

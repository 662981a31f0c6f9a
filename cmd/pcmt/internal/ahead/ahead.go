// Package ahead waits for a block that the relays are about to get. A producer
// hands out a blob's id some time before its watchers and replicas have the block.
package ahead

import (
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

// Blocks is how far above the relays' head a height is still worth waiting for.
const Blocks = 64

const firstPause, longestPause = 20 * time.Millisecond, 500 * time.Millisecond

// Retry calls read, which is about one height. While no relay has that height,
// and it is just ahead of them, it calls it again, for as long as patience lasts.
func Retry(ctx context.Context, client *sampler.Client, height uint64, patience time.Duration, read func() (sampler.Verdict, error)) (sampler.Verdict, error) {
	waiting, stop := context.WithTimeout(ctx, patience)
	defer stop()
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		verdict, err := read()
		// A block that lacks the blob is not found either, but has a verdict.
		unknownHeight := errors.Is(err, sampler.ErrNotFound) && verdict.Status == ""
		if !unknownHeight || !isNear(waiting, client, height) {
			return verdict, err
		}
		select {
		case <-time.After(pause):
		case <-waiting.Done():
			return verdict, err
		}
	}
}

func isNear(ctx context.Context, client *sampler.Client, height uint64) bool {
	head, err := client.Head(ctx)
	if errors.Is(err, sampler.ErrNotFound) { // the relays have no block yet
		return height < Blocks
	}
	return err == nil && height <= head.Height+Blocks
}

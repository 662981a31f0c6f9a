package producer

import (
	"context"
	"io"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/submitters"
)

// A Request brings blobs that land in one block, in order, or not at all.
type Request struct {
	Namespace blob.Namespace
	// Account limits the request. It is nil for the operator's own token.
	Account *submitters.Account
	// Parts calls add with each blob and its length, which is negative if unknown. It
	// brings at least one, and stops at the first error.
	Parts func(add func(body io.Reader, length int64) error) error
}

// A bundle is the blobs of one request, and the room that they hold.
type bundle struct {
	Request
	batcher *Batcher
	blobs   []receivedBlob
	held    load
	latest  int64 // bytes so far of the blob that is being read

	done chan struct{} // closed once ids or err is set
	ids  []blob.ID
	err  error
}

// Submit reads a request's blobs, and returns their ids once their block is durable.
// A limit gives a *limits.Refusal or a *submitters.RateError, at once, and then
// nothing was stored. A request that was read whole is sealed even if ctx ends.
func (b *Batcher) Submit(ctx context.Context, request Request) ([]blob.ID, error) {
	u := &bundle{Request: request, batcher: b, done: make(chan struct{})}
	if err := u.admit(); err != nil {
		u.finish(nil, err)
		return nil, err
	}
	select {
	case <-u.done:
		return u.ids, u.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (u *bundle) admit() error {
	if err := u.Parts(u.read); err != nil {
		return err
	}
	if u.Account != nil {
		if err := u.Account.Spend(u.held.inBlock()); err != nil {
			return err
		}
	}
	return u.batcher.add(u)
}

// finish makes room first, so that the submitter's next blob finds it.
func (u *bundle) finish(ids []blob.ID, err error) {
	u.batcher.room.release(u.submitter(), u.held)
	u.blobs, u.ids, u.err = nil, ids, err
	close(u.done)
}

func (u *bundle) submitter() string {
	if u.Account == nil {
		return operator
	}
	return u.Account.Name
}

// read adds a blob. It takes room before it allocates.
func (u *bundle) read(body io.Reader, length int64) (err error) {
	u.latest = 0
	if err := u.grow(load{blobs: 1, bytes: max(length, 0)}); err != nil {
		return err
	}
	var data []byte
	if length < 0 {
		data, err = io.ReadAll(growingReader{body, u})
	} else {
		data = make([]byte, length)
		_, err = io.ReadFull(body, data)
	}
	u.blobs = append(u.blobs, receive(blob.Blob{Namespace: u.Namespace, Data: data}))
	return err
}

// A growingReader takes room for a blob of unknown length as it arrives.
type growingReader struct {
	body   io.Reader
	bundle *bundle
}

func (r growingReader) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	if refusal := r.bundle.grow(load{bytes: int64(n)}); refusal != nil {
		return 0, refusal
	}
	return n, err
}

func (u *bundle) grow(more load) error {
	// A length that was only claimed could overflow the sums below.
	more.bytes = min(more.bytes, u.batcher.config.BlockBytes)
	wanted := u.held.plus(more)
	u.latest += more.bytes
	if err := u.batcher.config.checkSize(wanted); err != nil {
		return err
	}
	if u.Account != nil {
		if err := u.Account.Check(u.latest, wanted.inBlock()); err != nil {
			return err
		}
	}
	if err := u.batcher.room.take(u.submitter(), u.held, more); err != nil {
		return err
	}
	u.held = wanted
	return nil
}

// inBlock is the bytes that the blobs add to a block.
func (l load) inBlock() int64 { return blob.EntrySize*int64(l.blobs) + l.bytes }

// checkSize refuses a request that no amount of waiting would make room for.
func (c BatchConfig) checkSize(request load) error {
	framing := blob.HeadSize + request.inBlock() - request.bytes
	subject := "the blob is"
	if request.blobs > 1 {
		subject = "together the blobs are"
	}
	switch {
	case request.bytes+framing > c.BlockBytes:
		return limits.Over(wire.TooLarge, "max-block", "with %d bytes of framing, %s over the limit of %d bytes a block", framing, subject, c.BlockBytes)
	case request.bytes > c.WaitingBytes:
		return limits.Over(wire.TooLarge, "max-waiting", "%s over the limit of %d bytes that may wait for a block", subject, c.WaitingBytes)
	case request.blobs > 1 && request.inBlock() > c.NamespaceBytes:
		return limits.Over(wire.TooLarge, "max-namespace", "%s over the limit of %d bytes of one namespace in a block", subject, c.NamespaceBytes)
	case request.blobs > blob.MaxCount:
		return limits.Refuse(wire.TooLarge, "max-block", "the request has more than the 65,536 blobs that a block holds")
	case request.blobs > c.WaitingBlobs:
		return limits.Over(wire.TooLarge, "max-waiting-blobs", "the request is over the limit of %d blobs that may wait for a block", c.WaitingBlobs)
	}
	return nil
}

// MaxBlob is the size of the largest blob that checkSize passes.
func (c BatchConfig) MaxBlob() int64 {
	return max(0, min(c.BlockBytes-blob.HeadSize-blob.EntrySize, c.WaitingBytes))
}

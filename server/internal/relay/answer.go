package relay

import (
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/opener"
	"github.com/pcmt/pcmt/server/internal/store"
)

// answer returns the reply to a request, which is whole unless read cut it short, or
// else a refusal.
func (c *connection) answer(request wire.Message, whole bool) (wire.Message, *limits.Refusal) {
	began := time.Now()
	kind, reply, err := c.dispatch(request, whole)
	c.Metrics.Requests.WithLabelValues(kind).Observe(time.Since(began).Seconds())
	if err == nil {
		return reply, nil
	}
	if errors.Is(err, store.ErrNotFound) {
		return wire.NotFound{}, nil
	}
	if refusal, ok := errors.AsType[*limits.Refusal](err); ok {
		return nil, refusal
	}
	// The cause may name paths and buckets, so only the log gets it.
	if c.life.Err() == nil {
		c.failures.Do(func() { c.Log.Error("a request failed", "kind", kind, "error", err) })
	}
	return nil, limits.Refuse(wire.Failed, "store", "the relay's store failed")
}

func (c *connection) dispatch(request wire.Message, whole bool) (kind string, reply wire.Message, err error) {
	switch m := request.(type) {
	case wire.GetDescriptor:
		reply, err = c.getDescriptor(m)
		return "get_descriptor", reply, err
	case wire.GetOpening:
		reply, err = c.getOpening(m)
		return "get_opening", reply, err
	case wire.GetProof:
		reply, err = c.getProof(m.Commitment)
		return "get_proof", reply, err
	case wire.GetConvicted:
		reply, err = c.getConvicted(m)
		return "get_convicted", reply, err
	case wire.Subscribe:
		reply, err = c.subscribe()
		return "subscribe", reply, err
	case wire.GetHeaders:
		reply, err = c.getHeaders(m)
		return "get_headers", reply, err
	case wire.GetBlobs:
		reply, err = c.getBlobs(m)
		return "get_blobs", reply, err
	case wire.GetKept:
		from, err := c.kept.From(c.life)
		return "get_kept", wire.Kept{From: from}, err
	case wire.GetAudit:
		state, err := c.audit(m.Commitment)
		return "get_audit", wire.Audit{State: state}, err
	case wire.PutOpening:
		return "put_opening", wire.Done{}, c.putOpening(m, whole)
	case wire.PutProof:
		return "put_proof", wire.Done{}, c.putProof(m)
	}
	return "other", nil, limits.Refuse(wire.Malformed, "malformed", "that kind of message is not a request")
}

func (c *connection) openTree(commitment core.Hash) (store.Tree, core.Descriptor, error) {
	file, err := c.OpenTree(c.life, commitment)
	if err != nil {
		return nil, core.Descriptor{}, err
	}
	descriptor, err := c.descriptors.Of(commitment, file)
	if err != nil {
		_ = file.Close()
	}
	return file, descriptor, err
}

func (c *connection) getDescriptor(m wire.GetDescriptor) (wire.Message, error) {
	file, descriptor, err := c.openTree(m.Commitment)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return wire.Descriptor{Descriptor: descriptor.Bytes()}, nil
}

func (c *connection) getOpening(m wire.GetOpening) (wire.Message, error) {
	if len(m.Cells) > c.limits.Cells {
		return nil, c.limits.TooManyCells(len(m.Cells))
	}
	file, descriptor, err := c.openTree(m.Commitment)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	request, err := opener.NewRequest(descriptor, m.Cells)
	switch {
	case err != nil:
		return nil, limits.Refuse(wire.Malformed, "malformed", err.Error())
	case request.Exceeds(c.limits.QueuedBytes):
		return nil, c.limits.LongOpening(request.Size())
	case !c.claim.Grow(request.Size()):
		return nil, c.limits.BuffersFull()
	}
	opening, err := request.Open(c.scratch.take(int(request.Size())), file)
	c.Metrics.LackedCells.Add(float64(len(opening.Lacking)))
	return opening, err
}

func (c *connection) getBlobs(m wire.GetBlobs) (wire.Message, error) {
	file, descriptor, err := c.openTree(m.Commitment)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	request, err := opener.NewBlobRequest(descriptor, file, m, min(wire.MaxCellsReply, c.limits.QueuedBytes))
	if err != nil {
		return nil, err
	}
	if !c.claim.Grow(request.Size()) {
		return nil, c.limits.BuffersFull()
	}
	return request.OpenHeld(c.scratch.take(int(request.Size())), file)
}

// audit is a watcher's own word, or else that of the store's writer.
func (c *connection) audit(commitment core.Hash) (wire.AuditState, error) {
	if c.keeper != nil {
		return c.keeper.Audit(c.life, commitment)
	}
	return c.Audit(c.life, commitment)
}

// getHeaders gives a few headers even when the buffers are full.
func (c *connection) getHeaders(m wire.GetHeaders) (wire.Message, error) {
	const few = smallMessage / core.HeaderSize
	count := min(m.Count, wire.MaxHeaders)
	if count > few && !c.claim.Grow(int64(count*core.HeaderSize)) {
		count = few
	}
	headers, err := c.Headers(c.life, m.From, count)
	return wire.Headers{Headers: headers}, err
}

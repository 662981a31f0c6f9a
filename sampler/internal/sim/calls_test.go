package sim

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
)

// This file makes the client's calls, and hands each result to the model.

// verdictTime is the longest that sampling and the wait for fraud may take.
func (s *session) verdictTime() time.Duration {
	if s.fraudWait > 0 {
		return 2*s.timeout + s.fraudWait + slack
	}
	return s.timeout + slack
}

// readTime allows a timeout for each step of a read, which a liar may drag out.
func (s *session) readTime() time.Duration { return s.verdictTime() + 12*s.timeout }

func (s *session) verify(b *block, confidence float64) *call {
	options := sampler.VerifyOptions{Confidence: confidence, FraudWait: s.fraudWait}
	s.view(b).calls++
	s.view(b).verifies++
	limit := s.verdictTime()
	if b.design == huge {
		limit += s.timeout // the audit has one of its own, from when the block's length is known
	}
	return s.start("verify "+s.nameOf(b), question{block: b, named: true}, limit, func(ctx context.Context) func(*call) {
		v, err := s.client.Verify(ctx, b.commitment, options)
		return func(c *call) {
			s.judgeResult("verify", c, v, err)
			s.judgeCost(c, b)
			if v.Status == sampler.StatusAvailable {
				enough := v.Confidence >= cmp.Or(confidence, sampler.DefaultConfidence)
				s.expect(availableNeedsSamples, enough, "%v has confidence %v", b, v.Confidence)
			}
		}
	})
}

func (s *session) getBlob(height uint64, b *block, ns blob.Namespace, index int) *call {
	id := blob.ID{Height: height, Commitment: b.commitment, Namespace: ns, Index: index}
	q := question{block: b, named: true, forHeight: true, height: height, downloads: true}
	s.reads++
	s.view(b).calls++
	return s.start(fmt.Sprintf("blob %s at %d", s.nameOf(b), height), q, s.readTime(), func(ctx context.Context) func(*call) {
		var data, proof bytes.Buffer
		options := sampler.BlobOptions{VerifyOptions: sampler.VerifyOptions{FraudWait: s.fraudWait}}
		if index > 0 {
			options.Proof = &proof
		}
		v, err := s.client.Blob(ctx, &data, id, options)
		return func(c *call) {
			s.judgeResult("blob", c, v, err)
			s.judgeBlob(c, id, v, err, data.Bytes())
			s.judgeCost(c, b)
			if options.Proof != nil && err == nil && v.Status == sampler.StatusAvailable {
				proved, provedData, invalid := s.pin.chain().Blob(proof.Bytes())
				valid := invalid == nil && proved == id && bytes.Equal(provedData, data.Bytes())
				s.expect(blobsAreTrue, valid, "%s gave a bad proof: %v", c.name, invalid)
			}
		}
	})
}

func (s *session) judgeBlob(c *call, id blob.ID, v sampler.Verdict, err error, data []byte) {
	submitted := c.block.under(id.Namespace)
	exists := id.Index < len(submitted)
	if len(data) > 0 {
		s.expect(dataNeedsAvailable, s.view(c.block).passedAt != never, "%s wrote data", c.name)
		s.expect(blobsAreTrue, exists && bytes.HasPrefix(submitted[id.Index], data), "%s wrote other bytes", c.name)
	}
	switch {
	case v.Status != sampler.StatusAvailable:
	case errors.Is(err, sampler.ErrNotFound):
		s.expect(blobsAreTrue, !exists, "%s omits the blob", c.name)
	case err == nil:
		s.expect(blobsAreTrue, exists && bytes.Equal(submitted[id.Index], data), "%s gave %d wrong bytes", c.name, len(data))
	}
}

func (s *session) getBlobs(height uint64, ns blob.Namespace) *call {
	s.reads++
	q := question{forHeight: true, height: height, downloads: true}
	return s.start(fmt.Sprint("blobs ", height), q, s.readTime(), func(ctx context.Context) func(*call) {
		got, err := s.client.Blobs(ctx, ns, height, sampler.VerifyOptions{FraudWait: s.fraudWait})
		return func(c *call) {
			s.judgeResult("blobs", c, got.Verdict, err)
			s.judgeBlobs(c, ns, got, err)
		}
	})
}

func (s *session) judgeBlobs(c *call, ns blob.Namespace, got sampler.Blobs, err error) {
	b := byCommitment[got.Verdict.Commitment]
	if err != nil || got.Verdict.Status != sampler.StatusAvailable || b == nil {
		s.expect(dataNeedsAvailable, len(got.Blobs) == 0, "%s gave blobs", c.name)
		return
	}
	var want []sampler.Blob
	for i, data := range b.under(ns) {
		want = append(want, sampler.Blob{ID: blob.ID{Height: c.height, Commitment: b.commitment, Namespace: ns, Index: i}, Data: data})
	}
	same := slices.EqualFunc(got.Blobs, want, func(a, b sampler.Blob) bool { return a.ID == b.ID && bytes.Equal(a.Data, b.Data) })
	s.expect(blobsAreTrue, same && got.Height == c.height, "%s gave %d blobs of %v, which has %d", c.name, len(got.Blobs), b, len(want))
}

func (s *session) read(b *block) *call {
	s.reads++
	q := question{block: b, named: true, downloads: true}
	return s.start("read "+s.nameOf(b), q, s.readTime(), func(ctx context.Context) func(*call) {
		var data bytes.Buffer
		err := s.client.Read(ctx, &data, b.commitment, sampler.ReadOptions{})
		return func(c *call) {
			s.judgeOutcome("read", c, nil, err, s.model.readRows(c.question))
			if err == nil {
				s.judgeReadDelay(c)
			}
			complete := err != nil || data.Len() == len(b.data)
			s.expect(blobsAreTrue, complete && bytes.HasPrefix(b.data, data.Bytes()), "%s wrote other bytes", c.name)
		}
	})
}

func (s *session) getHeader(height uint64) *call {
	q := question{forHeight: true, height: height}
	return s.start(fmt.Sprint("header ", height), q, s.timeout+slack, func(ctx context.Context) func(*call) {
		got, err := s.client.Header(ctx, height)
		return func(c *call) {
			h := s.producer.signed[got]
			q := c.question
			if err == nil && s.expect(onlySignedHeaders, s.pin.signs(h) && h.Height == height, "%s gives %v", c.name, got) {
				s.judgeWaitForHeader(q, h)
				q.block = h.block
			}
			s.judgeOutcome("header", c, h, err, s.model.headerRows(q))
		}
	})
}

func (s *session) getHead() *call {
	limit := s.timeout + slack
	if s.producer.misdated {
		limit += s.timeout // to look below a head that is held back
	}
	return s.start("head", question{}, limit, func(ctx context.Context) func(*call) {
		got, err := s.client.Head(ctx)
		return func(c *call) {
			s.judgeOutcome("head", c, s.producer.signed[got], err, s.model.headRows(c.question))
			if err == nil {
				s.judgeHead(c, got)
			}
		}
	})
}

func (s *session) judgeHead(c *call, got core.Header) {
	h := s.producer.signed[got]
	if !s.expect(onlySignedHeaders, s.pin.signs(h) && s.shown.has(h) && datedAhead(h, s.now) != yes, "the head is %v", got) {
		return
	}
	if owed := s.model.owedHead(c.question); owed != nil && s.producer.honest() {
		s.expect(resultsFitModel, h.Height >= owed.Height, "the head is %v, though an honest relay has %v", h, owed)
	}
}

func (s *session) getStop() *call {
	return s.start("stopped", question{}, slack, func(context.Context) func(*call) {
		stop, isStopped := s.client.Stopped()
		return func(c *call) { s.judgeStopped(c, stop, isStopped) }
	})
}

func (s *session) getConfirmed() *call {
	return s.start("confirmed", question{}, slack, func(context.Context) func(*call) {
		height, ok := s.client.Confirmed()
		return func(*call) {
			got := sampler.Confirmed{Height: height, None: !ok}
			want := sampler.Confirmed{None: true}
			if s.follow != nil {
				want = s.follow.confirmed
			}
			ending := s.closing || (s.follow != nil && s.follow.cancelledAt != never)
			agrees := got == want || (got.None && (want.None || ending))
			s.check("confirmed", confirmedIsAvailable, agrees, "Confirmed gives %v, after the event %v", got, want)
		}
	})
}

// flush is what a program does before it exits.
func (s *session) flush() *call {
	verified := map[*block]map[core.Cell]bool{}
	for _, b := range s.met {
		verified[b] = maps.Clone(s.views[b].verified)
	}
	// Blocks that are being sampled must finish, and then their watchers get a timeout or two.
	limit := s.verdictTime() + 3*s.timeout
	if s.producer.made[bulky] > 0 {
		limit *= 10
	}
	return s.start("flush", question{}, limit, func(ctx context.Context) func(*call) {
		err := s.client.Flush(ctx)
		return func(c *call) {
			s.check("flush", errorsHaveCauses, err == nil || s.interrupted(c, err), "Flush: %v", err)
			if err != nil || s.closing {
				return
			}
			for _, b := range s.met {
				s.expectHanded(b, verified[b])
			}
		}
	})
}

// A watch is one call to Watch. Its question is that of the item which it waits for.
type watch struct {
	*call
	pause  time.Duration // that the reader takes over each item
	paused bool
}

func (s *session) watch(from uint64, ns blob.Namespace, pause time.Duration) *watch {
	s.reads++
	w := &watch{pause: pause}
	s.watches = append(s.watches, w)
	w.call = s.start("watch", question{forHeight: true, height: from, downloads: true}, never, func(ctx context.Context) func(*call) {
		for got, err := range s.client.Watch(ctx, ns, from, sampler.VerifyOptions{FraudWait: s.fraudWait}) {
			if err != nil {
				return func(c *call) { s.judgeEnd("watch", c, err) }
			}
			ready := make(chan struct{})
			s.post(fromCalls, s.label+"watch", func() { s.takeItem(w, ns, got, ready) })
			select {
			case <-ready:
			case <-ctx.Done():
				return func(c *call) { s.judgeEnd("watch", c, ctx.Err()) }
			}
		}
		return func(c *call) { s.check("watch", watchSkipsNothing, false, "%s ends with no error", c.name) }
	})
	return w
}

func (s *session) takeItem(w *watch, ns blob.Namespace, got sampler.Blobs, ready chan<- struct{}) {
	s.tally.results++
	s.judgeItem(w.call, got)
	s.judgeBlobs(w.call, ns, got, nil)
	w.height++
	w.began = s.now + w.pause
	w.paused = true
	s.after(w.pause, func() {
		w.paused = false
		close(ready)
	})
}

package headers

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/asking"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// PerRequest is the most headers that the client asks for at once.
const PerRequest = 256

type question = asking.Question[uint64]

func (b *Book) stepQuestions(t *turn.Turn, r int) {
	relay := &b.relays[r]
	if shed := relay.questions.Shed(t); len(shed) > 0 {
		relay.needsReview = true
	}
	if !t.Up(r) {
		return
	}
	relay.questions.Withdraw(t, r, func(height uint64) bool {
		p := b.heights[height]
		return p != nil && b.hasNothingToAdd(r, p)
	})
	// A late relay has its oldest question to answer first.
	if relay.needsReview && relay.subscribed && !t.Late(r) {
		b.review(t, r)
	}

	due := relay.questions.Due(t, r)
	for len(due) > 0 {
		batch := firstBatch(due)
		due = due[len(batch):]
		if slices.ContainsFunc(batch, func(q *question) bool { return relay.questions.MaySend(t, r, q) }) {
			b.askForHeaders(t, r, batch)
		}
	}
}

// review asks a relay about every queried height that its head has reached.
func (b *Book) review(t *turn.Turn, r int) {
	relay := &b.relays[r]
	relay.needsReview = false
	var owed []uint64
	for _, p := range b.heights {
		if relay.isBelow(p.height) {
			p.words[r] = word{} // whatever it said on an earlier link, its chain is now shorter
		} else if p.queries > 0 && !b.hasWord(r, p) {
			owed = append(owed, p.height)
		}
	}
	slices.Sort(owed) // so that neighbours share a request
	for _, height := range owed {
		question := relay.questions.Ask(height)
		if b.heights[height].lookups > 0 {
			question.Await(t)
		}
	}
	if !b.spokeOfCheckpoint(r) {
		relay.questions.Ask(b.checkpoint.Height).Await(t)
	}
}

// firstBatch takes the questions about consecutive heights off the front of a list.
func firstBatch(due []*question) []*question {
	n := 1
	for n < min(len(due), PerRequest) && due[n].About == due[n-1].About+1 {
		if failedAtRelay(due[n-1]) || failedAtRelay(due[n]) {
			break // one header that the relay cannot read must not cost the others
		}
		n++
	}
	return due[:n]
}

func failedAtRelay(q *question) bool {
	refusal, ok := errors.AsType[wire.Refusal](q.Failure)
	return ok && refusal.Code != wire.Busy
}

func (b *Book) askForHeaders(t *turn.Turn, r int, batch []*question) {
	from := batch[0].About
	count := len(batch)
	lengthThen := b.relays[r].length
	for _, q := range batch {
		q.Sent(t)
	}
	t.Ask(r, wire.GetHeaders{From: from, Count: count}, func(a turn.Answer) {
		reply, ok := a.Message.(wire.Headers)
		if !ok {
			for _, q := range batch {
				q.Fail(t, a.Failure())
			}
			return
		}
		b.takeReply(t, r, batch, reply.Headers[:min(len(reply.Headers), count)], lengthThen)
	})
}

// takeReply answers questions from a list of headers that begins at the first one's height.
func (b *Book) takeReply(t *turn.Turn, r int, batch []*question, given []core.Header, lengthThen uint64) {
	signed := make([]bool, len(given))
	for i, h := range given {
		signed[i] = b.Take(r, h) == nil
	}
	for i, q := range batch {
		if len(given) > 0 && i >= len(given) {
			q.Retry() // a short reply says nothing of the rest
			continue
		}
		none := len(given) == 0 || !signed[i] || given[i].Height != q.About
		if none && lengthThen <= q.About && q.About < b.relays[r].length {
			q.Retry() // a new head has overtaken the reply
			continue
		}
		if none {
			b.takeNone(r, q.About)
		}
		b.relays[r].questions.Answer(t, r, q)
	}
}

// takeNone notes a "none" only if it belies the relay's head. Otherwise the head says the
// same, and the relay is asked again when that gets high enough.
func (b *Book) takeNone(r int, height uint64) {
	relay, p := &b.relays[r], b.heights[height]
	if p == nil || relay.length <= height {
		return
	}
	// A "none" does not undo a header that it gave on this link.
	if p.words[r].link != relay.link {
		p.words[r] = word{link: relay.link}
	}
}

package sim

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

// This file writes down what crosses a link, for the model to read.

// topicsOf lists the questions in a request that can make a relay late.
func topicsOf(request wire.Message) (topics []topic) {
	switch m := request.(type) {
	case wire.Subscribe:
		return []topic{{kind: "subscribe"}}
	case wire.GetHeaders:
		for i := range uint64(m.Count) {
			topics = append(topics, topic{kind: "header", height: m.From + i})
		}
	case wire.GetProof:
		return []topic{{kind: "proof", block: subject(m)}}
	case wire.GetConvicted:
		for _, commitment := range m.Commitments {
			topics = append(topics, topic{kind: "convicted", block: byCommitment[commitment]})
		}
		if topics == nil {
			return []topic{{}}
		}
	}
	return topics
}

func (c *contact) noteRequest(q request) {
	c.requests[kindOf(q.Message)]++
	for _, t := range topicsOf(q.Message) {
		c.unanswered[q.id] = c.now
		if _, isOpen := c.questions[t]; !isOpen {
			c.questions[t] = c.now
		}
	}
	if m, ok := q.Message.(wire.GetDescriptor); ok {
		c.view(subject(m)).soughtAt = c.now
	}
}

func (c *contact) noteReply(r reply, size int) {
	var headers branch
	for _, carried := range headersIn(r.message) {
		h := c.producer.signed[carried]
		c.shown.header(h)
		headers = append(headers, h)
	}
	if r.to.Message != nil {
		c.noteAnswer(r)
	}
	// The client need not read a reply that it has given up on.
	expired := r.to.Message != nil && r.to.sentAt+c.timeout <= c.now
	binding := !r.forged && !expired && !c.closing

	switch m := r.message.(type) {
	case wire.Headers:
		if binding {
			c.model.learn(headers...)
		}
		c.noteHeaders(r, headers, binding)
	case wire.Equivocation:
		if binding {
			c.model.learn(headers...)
		}
	case wire.Proof:
		c.noteProof(r, m, headers.tip(), binding)
	case wire.Opening, wire.Cells:
		if !r.forged {
			c.noteCells(subject(r.to.Message), cellsOpened(r), size)
		}
	case wire.Audit:
		c.noteAudit(r.to, m.State)
	case wire.Refusal:
		c.noteRefusal(r, m)
	case wire.Done:
		if put, ok := r.to.Message.(wire.PutOpening); ok && !r.forged {
			c.noteHanded(put)
		}
	}
	if binding && r.to.Message != nil {
		c.closeQuestions(r, headers)
	}
}

// noteAnswer takes a reply to a request. Nonsense may pass for an answer, since a liar
// could as well have given a true one. A refusal may not.
func (c *contact) noteAnswer(r reply) {
	c.repliedAt = c.now
	if c.soundSince == never && c.relay.trouble.outages == 0 {
		c.soundSince = c.now + c.timeout // it may stay late until old questions are asked again
	}
	if _, refused := r.message.(wire.Refusal); refused {
		return
	}
	for _, t := range topicsOf(r.to.Message) {
		if t.block != nil {
			c.spoke[t.block] = true
		}
	}
	_, wellTyped := r.message.(wire.Headers)
	switch q := r.to.Message.(type) {
	case wire.Subscribe:
		c.subscribedOnce = true
		if !wellTyped {
			c.heads = append(c.heads, dated[*header]{nil, c.now})
		}
	case wire.GetHeaders:
		given := headersIn(r.message)
		if r.forged || len(given) == 0 {
			c.denials = append(c.denials, denial{q.From, q.From + uint64(max(q.Count, 1)) - 1, r.to.sentAt})
		}
	}
}

// closeQuestions takes a reply that came in time. Only a full answer closes a question.
func (c *contact) closeQuestions(r reply, headers branch) {
	if c.model.late(c) {
		c.lateUntil = c.now
	}
	delete(c.unanswered, r.to.id)
	signed := len(c.pin.filter(headers)) == len(headers)
	for i, t := range topicsOf(r.to.Message) {
		answered := false
		switch r.message.(type) {
		case wire.Headers:
			// A short reply says nothing of the rest, unless it ends at the head.
			answered = signed && (i < len(headers) || len(headers) == 0 || headers.tip() == c.head())
			if len(headers) == 0 && t.kind == "header" && c.headPassed(t.height, r.to.sentAt) {
				answered = false // "none" is an answer only while its head is lower
			}
		case wire.NotFound, wire.Proof:
			_, answered = r.to.Message.(wire.GetProof)
		case wire.Convicted:
			_, answered = r.to.Message.(wire.GetConvicted)
		}
		if answered {
			delete(c.questions, t)
		}
	}
	if len(c.questions) == 0 && c.link != nil {
		c.downSince = never
	}
}

func (c *contact) noteHeaders(r reply, headers branch, binding bool) {
	reachedBefore := c.reached
	for _, h := range headers {
		if !c.pin.signs(h) {
			c.foreign = true
			continue
		}
		if c.reached == nil || h.Height > c.reached.Height {
			c.reached = h
		}
		if !slices.Contains(c.claims[h.Height], h) {
			c.claims[h.Height] = append(c.claims[h.Height], h)
		}
		if c.furthest == nil || h.key > c.furthest.key {
			c.furthest = h
		}
		word := dated[*header]{h, c.now}
		if !binding {
			word.value = nil
		}
		c.words[h.Height] = word
	}
	q, isHistory := r.to.Message.(wire.GetHeaders)
	if !isHistory {
		c.noteHead(headers.tip(), binding && c.reached != reachedBefore)
		return
	}
	for i, h := range headers {
		if height := q.From + uint64(i); !c.pin.signs(h) {
			c.denials = append(c.denials, denial{height, height, r.to.sentAt})
		} else if h.Height >= c.reached.Height {
			c.standingHead = h // it may take the place of the head
		}
	}
}

// noteHead is told whether the client must take the head, which it need not below an earlier one.
func (c *contact) noteHead(head *header, binding bool) {
	if head != nil {
		bound := head.Height
		if !c.pin.signs(head) {
			bound++
		}
		c.owesBelow = append(c.owesBelow, dated[uint64]{bound, c.now})
	}
	if !c.pin.signs(head) {
		head = nil
	}
	c.heads = append(c.heads, dated[*header]{head, c.now})
	if head == nil {
		return
	}
	higher := c.standingHead == nil || head.Height > c.standingHead.Height
	if higher && binding && c.model.tracking == yes {
		c.standingHead = head
	}
}

func (c *contact) noteProof(r reply, m wire.Proof, h *header, binding bool) {
	b := accused(m.Proof)
	if b == nil || b.proof == nil || string(b.proof) != string(m.Proof) {
		return
	}
	stopBefore := c.model.possibleStop(c.now)
	c.shown.proof(b)
	if !binding {
		return
	}
	if h != nil {
		c.model.learn(h)
		c.model.learnEvidence(conviction(h))
	}
	// A pushed proof about a block that the client has not met need be kept only if it makes
	// a new or lower stop.
	mustKeep := r.to.Message != nil || c.remembers(b)
	for _, held := range c.shown.holding[b] {
		if !c.model.holds(held) {
			continue
		}
		c.model.learnEvidence(conviction(held))
		stops := held.Height < stopBefore && c.model.retired(held.key) == no
		mustKeep = mustKeep || stops || c.views[b] != nil
	}
	if mustKeep {
		c.model.learnConviction(b)
	}
}

func (c *contact) noteAudit(q request, state wire.AuditState) {
	b := subject(q.Message)
	c.audits[b] = dated[wire.AuditState]{state, q.sentAt}
	switch state {
	case wire.Correct:
		c.vouchedFor[b] = true
	case wire.NoWatcher:
		c.noWatcher = true
	}
}

func (c *contact) noteRefusal(r reply, refusal wire.Refusal) {
	if refusal != unknownKind {
		return
	}
	switch r.to.Message.(type) {
	case wire.GetAudit:
		c.noWatcher = true
	case wire.GetKept: // the client does well without
	default:
		c.tooOld = true
	}
}

func (c *contact) noteHanded(put wire.PutOpening) {
	b := subject(put)
	if c.handed[b] == nil {
		c.handed[b] = map[core.Cell]bool{}
	}
	for _, cell := range put.Cells {
		c.handed[b][cell] = true
	}
}

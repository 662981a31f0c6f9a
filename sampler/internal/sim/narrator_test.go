package sim

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

// A narrator words what the client says in a transcript. It leaves out what the rules
// leave open: reasons, fractions of a second, and the order of Follow's events. A nil
// narrator says nothing.
type narrator struct {
	*world
	names  map[*block]string
	reason string // of the last result

	lines     []span
	takenBack map[*block]span
	judged    map[*block]span // by Follow
	followed  []span
	confirmed *sampler.Confirmed
}

// A span says one thing of a run of heights. With no subject, it is only its text.
type span struct {
	subject  string
	from, to uint64
	text     string
}

func (s span) String() string {
	heights := fmt.Sprint(s.from)
	if s.to > s.from {
		heights += fmt.Sprint(" to ", s.to)
	}
	switch {
	case s.subject == "":
		return s.text
	case s.text == "":
		return s.subject + " " + heights
	}
	return s.subject + " " + heights + ": " + s.text
}

func newNarrator(w *world) *narrator {
	return &narrator{world: w, names: map[*block]string{}, takenBack: map[*block]span{}, judged: map[*block]span{}}
}

func (n *narrator) nameOf(b *block) string { return cmp.Or(n.names[b], b.name) }

func (n *narrator) say(format string, args ...any) {
	n.lines = append(n.lines, span{text: fmt.Sprintf(format, args...)})
}

// tellOutcome takes a result with no verdict, and perhaps a header.
func (n *narrator) tellOutcome(c *call, h *header, err error) {
	if n == nil {
		return
	}
	text := string(outcomeOfError(err))
	if err != nil {
		n.reason = err.Error()
	} else if h != nil {
		text = h.String()
	}
	n.say("%s: %s%s", c.name, text, n.wait(c))
}

func (n *narrator) tellVerdict(c *call, v sampler.Verdict) {
	switch {
	case n == nil:
	case c.inSeries:
		n.tellItem(c, v)
	default:
		n.say("%s: %s%s", c.name, n.wordVerdict(c, v), n.wait(c))
	}
}

// tellItem takes one of a series of verdicts on consecutive heights.
func (n *narrator) tellItem(c *call, v sampler.Verdict) {
	if n != nil {
		subject, _, _ := strings.Cut(c.name, " ")
		n.lines = append(n.lines, span{subject, c.height, c.height, n.wordVerdict(c, v)})
	}
}

func (n *narrator) wait(c *call) string {
	if waited := (n.now - c.began).Round(time.Second); waited > 0 {
		return fmt.Sprint(", after ", waited)
	}
	return ""
}

func (n *narrator) wordVerdict(c *call, v sampler.Verdict) string {
	n.reason = v.Reason
	words := []string{string(v.Status)}
	if h := n.headerOf(v); h != nil && !c.named && v.Status == sampler.StatusAvailable && h.line != n.producer.main.name {
		words = append(words, "from "+h.line)
	}
	if v.Stop != nil {
		words = append(words, fmt.Sprint("stop at ", v.Stop.Height))
	}
	if v.Ancestor != nil {
		words = append(words, n.words("ancestor %v", []any{v.Ancestor}))
	}
	if len(v.Unheard) > 0 && v.Status == sampler.StatusAvailable {
		words = append(words, "unheard "+labels(v.Unheard))
	}
	if len(v.Audited) > 0 {
		words = append(words, "audited by "+labels(v.Audited))
	}
	return strings.Join(words, ", ")
}

func labels(urls []string) string {
	return strings.NewReplacer("ws://", "", "/", "").Replace(strings.Join(urls, " and "))
}

func (n *narrator) tellEvent(s *session, event sampler.Event) {
	if n == nil {
		return
	}
	switch e := event.(type) {
	case sampler.Stop:
		var names []string
		for _, h := range e.Headers {
			names = append(names, n.words("%v", []any{h}))
		}
		if e.Cause == sampler.StopEquivocation {
			slices.Sort(names)
		}
		n.say("event: stop at %d, for the %s of %s", e.Height, e.Cause, strings.Join(names, " and "))
	case sampler.Resumed:
		n.say("event: resumed, with the key of %d", e.Height)
	case sampler.Fraud:
		n.say("event: fraud in %s", n.nameOf(byCommitment[e.Commitment]))
	case sampler.Problem:
		n.tellProblem(e)
	case sampler.Verdict:
		n.noteVerdict(s, e)
	case sampler.Header:
		n.followed = append(n.followed, span{"follow: headers", e.Height, e.Height, ""})
	case sampler.Skipped:
		n.followed = append(n.followed, span{"follow: skipped", e.From, e.To, ""})
	case sampler.Confirmed:
		n.confirmed = &e
	}
}

func (n *narrator) tellProblem(e sampler.Problem) {
	switch {
	case errors.Is(e.Err, sampler.ErrAstray):
		n.say("event: %s is astray", labels([]string{e.Relay}))
	case errors.Is(e.Err, sampler.ErrDeadEnd):
		n.say("event: the run is a dead end")
	case e.Relay == "" && strings.Contains(e.Err.Error(), "stored checkpoint"):
		n.say("event: the stored checkpoint is passed over")
	}
}

// noteVerdict passes over an event that only repeats a call's result.
func (n *narrator) noteVerdict(s *session, v sampler.Verdict) {
	b := byCommitment[v.Commitment]
	isCalled := slices.ContainsFunc(s.calls, func(c *call) bool { return c.block == b })
	told := span{text: "taken back: " + n.nameOf(b) + " is " + string(v.Status)}
	if v.Header != nil {
		told = span{"taken back", v.Header.Height, v.Header.Height, string(v.Status)}
	}
	switch {
	case isCalled:
	case s.status(b) == sampler.StatusAvailable && v.Status != sampler.StatusAvailable:
		n.takenBack[b] = told
	case s.follow != nil && v.Header != nil && v.Status != s.status(b) && s.reads == 0:
		told.subject = "follow: block"
		n.judged[b] = told
	}
}

// paragraph returns all that was said since the last one.
func (n *narrator) paragraph() string {
	byHeight := func(a, b span) int { return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.text, b.text)) }
	slices.SortStableFunc(n.followed, func(a, b span) int { return cmp.Compare(a.subject, b.subject) })
	spans := slices.Concat(n.lines, n.followed,
		slices.SortedFunc(maps.Values(n.judged), byHeight), slices.SortedFunc(maps.Values(n.takenBack), byHeight))
	switch {
	case n.confirmed == nil:
	case n.confirmed.None:
		spans = append(spans, span{text: "follow: nothing is confirmed"})
	default:
		spans = append(spans, span{text: fmt.Sprint("follow: confirmed ", n.confirmed.Height)})
	}
	n.lines = nil
	n.followed = nil
	n.confirmed = nil
	clear(n.judged)
	clear(n.takenBack)

	var text strings.Builder
	for _, s := range merge(spans) {
		text.WriteString(s.String() + "\n")
	}
	return cmp.Or(text.String(), "(nothing)\n")
}

// merge joins neighbours that say the same of consecutive heights.
func merge(spans []span) (merged []span) {
	for _, s := range spans {
		if len(merged) > 0 {
			last := &merged[len(merged)-1]
			if s.subject != "" && s.subject == last.subject && s.text == last.text && s.from == last.to+1 {
				last.to = s.to
				continue
			}
		}
		merged = append(merged, s)
	}
	return merged
}

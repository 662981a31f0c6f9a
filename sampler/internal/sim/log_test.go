package sim

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// An entry of the log is put into words only if it is printed.
type entry struct {
	at     moment
	format string
	args   []any
}

func (w *world) log(format string, args ...any) {
	if w.failure == nil {
		w.entries = append(w.entries, entry{w.now, format, args})
	}
}

// ending is the part of the log that is most likely to explain a failure.
func (w *world) ending() []entry {
	end := len(w.entries) - w.idle
	return w.entries[max(0, end-30):end]
}

// tell gives the cast, and then the entries.
func (w *world) tell(entries []entry) string {
	var text strings.Builder
	text.WriteString(w.cast)
	for _, e := range entries {
		fmt.Fprintf(&text, "%9.4f  %s\n", e.at.Seconds(), w.words(e.format, e.args))
	}
	return text.String()
}

func (w *world) words(format string, args []any) string {
	described := make([]any, len(args))
	for i, arg := range args {
		described[i] = w.describe(arg)
	}
	return fmt.Sprintf(format, described...)
}

// nameOf calls a block after its first header, which is how a transcript knows it.
func (w *world) nameOf(b *block) string {
	if w.narrator != nil {
		return w.narrator.nameOf(b)
	}
	return b.name
}

func kindOf(value any) string {
	if value == nil {
		return "all"
	}
	return reflect.TypeOf(value).Name()
}

// describe names blocks and headers, and leaves out bytes.
func (w *world) describe(value any) any {
	switch v := value.(type) {
	case *core.Header:
		if v == nil {
			return "no header"
		}
		return w.describe(*v)
	case core.Header:
		if h := w.producer.signed[v]; h != nil {
			return h
		}
		return fmt.Sprint("forged/", v.Height)
	case evidence:
		return fmt.Sprint(v.cause, " ", v.headers)
	case reply:
		if v.forged {
			return w.words("forged %v (id %d)", []any{v.message, v.to.id})
		}
		return w.words("%v (id %d)", []any{v.message, v.to.id})
	case wire.Message:
		return kindOf(v) + " " + w.words(detailOfMessage(v))
	case sampler.Event:
		return kindOf(v) + " " + w.words(detailOfEvent(v))
	}
	return value
}

func detailOfMessage(message wire.Message) (format string, args []any) {
	switch m := message.(type) {
	case wire.GetOpening, wire.PutOpening:
		return "%v, %d cells", []any{subject(m), len(cellsIn(m))}
	case wire.GetDescriptor, wire.GetProof, wire.GetAudit:
		return "%v", []any{subject(m)}
	case wire.GetBlobs:
		return "%v/%v/%d", []any{subject(m), m.Namespace, m.Index}
	case wire.Cells:
		return "%d", []any{len(m.Cells)}
	case wire.GetConvicted:
		return "of %d", []any{len(m.Commitments)}
	case wire.Descriptor:
		return "", nil
	case wire.Opening:
		return "of %d bytes, lacking %d", []any{len(m.Opening), len(m.Lacking)}
	case wire.Proof:
		return "against %v, with %v", []any{accused(m.Proof), m.Header}
	case wire.Equivocation:
		return "%v %v", []any{m.Headers[0], m.Headers[1]}
	case wire.Headers:
		if len(m.Headers) > 0 {
			return "%d up to %v", []any{len(m.Headers), m.Headers[len(m.Headers)-1]}
		}
	}
	return "%s", []any{fmt.Sprintf("%+v", message)}
}

func detailOfEvent(event sampler.Event) (format string, args []any) {
	switch e := event.(type) {
	case sampler.Verdict:
		return "%v %s at %v (%d samples, unheard %v, audited %v) %s",
			[]any{byCommitment[e.Commitment], outcomeOf(e), e.Header, len(e.Samples), e.Unheard, e.Audited, e.Reason}
	case sampler.Fraud:
		return "%v at %v", []any{byCommitment[e.Commitment], e.Header}
	case sampler.Header:
		return "%v", []any{e.Header}
	case sampler.Equivocation:
		return "%v %v", []any{e.Headers[0], e.Headers[1]}
	case sampler.Stop:
		return "at %d, for %s", []any{e.Height, e.Cause}
	}
	return "%s", []any{fmt.Sprintf("%+v", event)}
}

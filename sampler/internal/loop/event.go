package loop

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/sampler/internal/verification"
	"github.com/pcmt/pcmt/verifier"
)

// An Event is one of the types below. Package sampler has one of the same name for each,
// and explains it.
type Event any

type (
	// A Verdict was reached, or taken back.
	Verdict verification.Result
	// A Header joined the followed chain.
	Header struct{ core.Header }
	// An Equivocation is two signed headers that cannot both stand.
	Equivocation struct{ Headers [2]core.Header }
	// A Stop is new, or lower than the last.
	Stop headers.Stop
	// Skipped heights will get no verdict.
	Skipped run.Span
	// Resumed is the height from which a new key continues the chain.
	Resumed struct{ Height uint64 }
	// Fraud was proved of a commitment.
	Fraud struct {
		verifier.Conviction
		Proof  []byte
		Header *core.Header
	}
	// Confirmed has moved.
	Confirmed struct {
		Height uint64
		None   bool
	}
	// A Connection came up, or failed with Err.
	Connection struct {
		Relay string
		Err   error
	}
	// A Problem is a fault that the client works around.
	Problem struct {
		Relay string
		Err   error
	}
)

func (l *Loop) emit(e Event) {
	if !l.closed {
		l.config.OnEvent(e)
	}
}

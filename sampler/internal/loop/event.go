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

// The events.
type (
	Verdict      verification.Result
	Header       struct{ core.Header }
	Equivocation struct{ Headers [2]core.Header }
	Stop         headers.Stop
	Skipped      run.Span
	Resumed      struct{ Height uint64 }

	Fraud struct {
		verifier.Conviction
		Proof  []byte
		Header *core.Header
	}
	Confirmed struct {
		Height uint64
		None   bool
	}
	Connection struct {
		Relay string
		Err   error
	}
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

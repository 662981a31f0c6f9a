package queued_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/queued"
	"github.com/pcmt/pcmt/test/arbitrary"
)

func TestTheWordsThatClientsReadStayTheSame(t *testing.T) {
	if got, want := queued.Reason(12, "rebuilding"), "queued behind 12: rebuilding"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheCountSurvivesTheWireWhateverTheCause(t *testing.T) {
	arbitrary.Check(t, func(t *rapid.T) {
		want := rapid.IntRange(0, 999_999_999).Draw(t, "ahead")
		cause := rapid.StringN(0, 400, -1).Draw(t, "cause") // the wire cuts a long one short
		_, received, err := wire.Parse(wire.Append(nil, 1, wire.Refusal{Code: wire.Busy, Reason: queued.Reason(want, cause)}))
		if err != nil {
			t.Fatal(err)
		}
		if got, ok := queued.Ahead(received.(wire.Refusal).Reason); !ok || got != want {
			t.Fatalf("got %d and %v from %v", got, ok, received)
		}
	})
}

var otherReasons = []string{
	"", "3: busy", "over --rate", "not queued behind 3: busy", "queued behind 3", "queued behind : busy",
	"queued behind -3: busy", "queued behind +3: busy", "queued behind 3 jobs: busy", "queued behind 2147483648: busy",
}

func TestOtherReasonsHaveNoCount(t *testing.T) {
	for _, reason := range otherReasons {
		if ahead, ok := queued.Ahead(reason); ok || ahead != 0 {
			t.Errorf("%q gave %d and %v", reason, ahead, ok)
		}
	}
}

func FuzzAhead(f *testing.F) {
	f.Add(queued.Reason(7, "a cause: with a colon"))
	for _, reason := range otherReasons {
		f.Add(reason)
	}
	f.Fuzz(func(t *testing.T, reason string) {
		ahead, ok := queued.Ahead(reason)
		if !ok {
			return
		}
		_, cause, _ := strings.Cut(reason, ": ")
		withoutZeros := strings.NewReplacer("0", "").Replace // a count may have leading ones
		if ahead < 0 || withoutZeros(queued.Reason(ahead, cause)) != withoutZeros(reason) {
			t.Fatalf("%q gave %d", reason, ahead)
		}
	})
}

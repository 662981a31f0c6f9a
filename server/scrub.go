package server

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/scrub"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/backend"
)

// A ScrubReport says what Scrub found.
type ScrubReport struct {
	Intact    int      // trees and proofs
	Repaired  []string // records, such as "tree 6b86..."
	Convicted []string // trees that are incorrectly coded, whose proofs are now stored
	Lost      []error  // records that are beyond repair
}

// Scrub checks every record of a store that no server has locked, and repairs
// damaged trees through the decoder. Progress may be nil. After one that was
// interrupted in the last day, it does not read again what that found intact.
func Scrub(ctx context.Context, where Store, progress func(done, total int64)) (ScrubReport, error) {
	var report ScrubReport
	// Opening would make a store of a mistyped path.
	if !strings.Contains(where.Location, "://") {
		if entries, _ := os.ReadDir(where.Location); len(entries) == 0 {
			return report, fmt.Errorf("there is no store in %s", store.Redact(where.Location))
		}
	}
	s, err := backend.Open(ctx, where.Location, where.options())
	if err != nil {
		return report, err
	}
	defer s.Close()
	c, err := catalog.New(ctx, s, slog.New(slog.DiscardHandler), metrics.New())
	if err != nil {
		return report, err
	}
	report.Intact, err = scrub.Run(ctx, c, report.add, progress)
	return report, err
}

func (r *ScrubReport) add(f scrub.Finding) {
	switch f.Outcome {
	case scrub.Intact: // Run counts them
	case scrub.Repaired:
		r.Repaired = append(r.Repaired, f.Record)
	case scrub.Convicted:
		r.Convicted = append(r.Convicted, f.Record)
	case scrub.Lost:
		r.Lost = append(r.Lost, fmt.Errorf("%s: %w", f.Record, f.Err))
	}
}

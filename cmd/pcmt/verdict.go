package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/sampler"
)

var statusExits = map[sampler.Status]int{
	sampler.StatusUnavailable: cli.ExitUnavailable,
	sampler.StatusFraud:       cli.ExitFraud,
	sampler.StatusUnreachable: cli.ExitUnreachable,
}

// verdictError returns nil if the block is available, and else the reason with its exit code.
func verdictError(v result.Verdict) error {
	if v.Status == sampler.StatusAvailable {
		return nil
	}
	return cli.WithExit(cmp.Or(statusExits[v.Status], cli.ExitError), errors.New(verdictLine(v)))
}

// printVerdict prints a command's one verdict, and returns verdictError.
func printVerdict(w io.Writer, v result.Verdict, asJSON bool) (err error) {
	switch {
	case asJSON:
		err = json.NewEncoder(w).Encode(v)
	case v.Status == sampler.StatusAvailable:
		_, err = fmt.Fprintln(w, verdictLine(v))
	default:
		_, err = fmt.Fprintln(w, v.Status)
	}
	return cmp.Or(verdictError(v), err)
}

func verdictLine(v result.Verdict) string {
	if v.Status != sampler.StatusAvailable {
		return v.Failure()
	}
	line := fmt.Sprintf("available: %v confidence from %d samples; received %s for a block of %s",
		confidence(v.Confidence), v.Samples, byteCount(v.Bytes), byteCount(*v.Length))
	if v.Clients > 1 {
		line += fmt.Sprintf("; about %s such clients can rebuild it", humanize.Comma(v.Clients))
	}
	if len(v.Audited) > 0 {
		line += "; audited by " + strings.Join(v.Audited, ", ")
	}
	if len(v.Unheard) > 0 {
		line += "; unheard on fraud proofs: " + strings.Join(v.Unheard, ", ")
	}
	return line
}

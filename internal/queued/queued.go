// Package queued words the Busy refusal of a relay that has queued the work which a
// request needs. A client goes on waiting, within a bound, while the count falls.
package queued

import (
	"strconv"
	"strings"

	"github.com/pcmt/pcmt/internal/decimal"
)

const (
	prefix = "queued behind "
	colon  = ": "

	mostAhead = 999_999_999 // so that a count fits an int everywhere
)

// Reason says how many jobs will finish before the request can be answered, and why.
func Reason(ahead int, cause string) string { return prefix + strconv.Itoa(ahead) + colon + cause }

// Ahead reads the count from a refusal's reason, if it has one.
func Ahead(reason string) (ahead int, ok bool) {
	rest, isQueued := strings.CutPrefix(reason, prefix)
	digits, _, hasCause := strings.Cut(rest, colon)
	if !isQueued || !hasCause {
		return 0, false
	}
	count, ok := decimal.Parse(digits, mostAhead)
	return int(count), ok
}

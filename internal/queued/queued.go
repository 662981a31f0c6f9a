// Package queued words the Busy refusal of a relay that has queued the work which a
// request needs. A client goes on waiting, within a bound, while the count falls.
package queued

import (
	"strconv"
	"strings"
)

const (
	prefix = "queued behind "
	colon  = ": "
)

// Reason says how many jobs will finish before the request can be answered, and why.
func Reason(ahead int, cause string) string { return prefix + strconv.Itoa(ahead) + colon + cause }

// Ahead reads the count from a refusal's reason, if it has one.
func Ahead(reason string) (ahead int, ok bool) {
	rest, isQueued := strings.CutPrefix(reason, prefix)
	digits, _, hasCause := strings.Cut(rest, colon)
	count, err := strconv.ParseUint(digits, 10, 31) // so that it fits an int everywhere
	if !isQueued || !hasCause || err != nil {
		return 0, false
	}
	return int(count), true
}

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

	maxDigits = 9 // so that a count fits an int everywhere
)

// Reason says how many jobs will finish before the request can be answered, and why.
func Reason(ahead int, cause string) string { return prefix + strconv.Itoa(ahead) + colon + cause }

// Ahead reads the count from a refusal's reason, if it has one.
func Ahead(reason string) (ahead int, ok bool) {
	rest, isQueued := strings.CutPrefix(reason, prefix)
	digits, _, hasCause := strings.Cut(rest, colon)
	if !isQueued || !hasCause || digits == "" || len(digits) > maxDigits {
		return 0, false
	}
	// strconv.Atoi would add 8 KB to the gzipped browser build, and one leaf may not import another.
	for _, c := range []byte(digits) {
		if c < '0' || c > '9' {
			return 0, false
		}
		ahead = 10*ahead + int(c-'0')
	}
	return ahead, true
}

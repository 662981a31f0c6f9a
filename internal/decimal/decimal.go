// Package decimal reads whole numbers without strconv's parsers, which would add 8 KB
// to the gzipped browser build.
package decimal

// Parse reads one or more digits, and nothing else, as a number from 0 to most.
func Parse(text string, most uint64) (n uint64, ok bool) {
	for _, c := range []byte(text) {
		if c < '0' || c > '9' {
			return 0, false
		}
		digit := uint64(c - '0')
		if digit > most || n > (most-digit)/10 {
			return 0, false
		}
		n = 10*n + digit
	}
	return n, text != ""
}

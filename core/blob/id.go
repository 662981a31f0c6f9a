package blob

import (
	"errors"
	"math"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/decimal"
	"github.com/pcmt/pcmt/internal/fault"
)

// An ID names one blob. It is a claim until the producer's header at that height
// is seen to have that commitment.
type ID struct {
	Height     uint64
	Commitment core.Hash
	Namespace  Namespace
	Index      int // among the namespace's blobs in the block, from 0
}

// ParseID reads HEIGHT/COMMITMENT/NAMESPACE/INDEX, with any white space around it.
func ParseID(text string) (ID, error) {
	fields := strings.SplitN(strings.Trim(text, asciiSpace+"\u00a0\u200b\ufeff"), "/", 5)
	if len(fields) != 4 {
		return ID{}, errors.New("a blob id is HEIGHT/COMMITMENT/NAMESPACE/INDEX")
	}
	height, err := parseNumber("height", fields[0], math.MaxInt64)
	if err != nil {
		return ID{}, err
	}
	commitment, err := core.ParseHash(fields[1])
	if err != nil {
		return ID{}, fault.New("the commitment of a blob id: ", err)
	}
	ns, err := ParseNamespace(fields[2])
	if err != nil {
		return ID{}, err
	}
	index, err := parseNumber("index", fields[3], MaxCount-1)
	if err != nil {
		return ID{}, err
	}
	return ID{Height: height, Commitment: commitment, Namespace: ns, Index: int(index)}, nil
}

func parseNumber(name, text string, most uint64) (uint64, error) {
	n, ok := decimal.Parse(text, most)
	hasLeadingZero := len(text) > 1 && text[0] == '0'
	if !ok || hasLeadingZero {
		return 0, fault.New("the ", name, " of a blob id is a number from 0 to ", most, ", with no leading zeros")
	}
	return n, nil
}

func (id ID) String() string {
	return fault.Text(id.Height, "/", id.Commitment.String(), "/", id.Namespace.String(), "/", id.Index)
}

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler with ParseID.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

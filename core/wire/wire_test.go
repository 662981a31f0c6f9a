package wire_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
)

var (
	hash   = core.Hash{0xc0, 31: 0xff}
	cells  = []core.Cell{{Layer: 1, Node: 70000, Fragment: 255}, {}}
	deep   = []core.Cell{{Layer: 1, Node: 70000, Fragment: 16383}, {Fragment: 256}}
	header = core.Header{ChainID: "pcmt", Height: 7, Time: 1e12, Parent: core.Hash{1}, Commitment: hash, Signature: [64]byte{2}}

	// One of each, in the order of testdata/v1.hex.
	messages = []wire.Message{
		wire.GetDescriptor{Commitment: hash},
		wire.GetOpening{Commitment: hash, Cells: cells},
		wire.GetProof{Commitment: hash},
		wire.GetConvicted{Commitments: []core.Hash{hash, {}}},
		wire.Subscribe{},
		wire.GetHeaders{From: 1 << 40, Count: 256},
		wire.PutOpening{Commitment: hash, Cells: cells, Descriptor: []byte("descriptor"), Opening: []byte("opening")},
		wire.PutProof{Proof: []byte("proof")},
		wire.Descriptor{Descriptor: []byte("descriptor")},
		wire.Opening{Lacking: []int{0, 300}, Opening: []byte("opening")},
		wire.Proof{Proof: []byte("proof")},
		wire.Proof{Header: &header, Proof: []byte("proof")},
		wire.Convicted{Indexes: []int{1}},
		wire.Headers{Headers: []core.Header{header}},
		wire.Equivocation{Headers: [2]core.Header{header, header}},
		wire.Done{},
		wire.NotFound{},
		wire.Refusal{Code: wire.Busy, Reason: "over the rate limit"},
		wire.GetOpening{Commitment: hash, Cells: deep},
		wire.PutOpening{Commitment: hash, Cells: deep, Descriptor: []byte("descriptor"), Header: &header, Opening: []byte("opening")},
		wire.GetBlobs{Commitment: hash, Namespace: blob.Namespace{'n', 's'}, Index: blob.MaxCount - 1},
		wire.GetBlobs{Commitment: hash, Namespace: blob.Namespace{'n', 's'}, Index: blob.All},
		wire.GetKept{},
		wire.Cells{Cells: cells, Opening: []byte("opening")},
		wire.Kept{From: 1 << 40},
		wire.GetAudit{Commitment: hash},
		wire.Audit{State: wire.Correct},
	}
)

func TestVersion1IsFrozen(t *testing.T) {
	frozen, err := os.ReadFile("testdata/v1.hex")
	lines := strings.Fields(string(frozen))
	if err != nil || len(lines) != len(messages) {
		t.Fatalf("got %d frozen messages, %v", len(lines), err)
	}
	for i, want := range messages {
		data, _ := hex.DecodeString(lines[i])
		if encoded := wire.Append(nil, uint32(i), want); !bytes.Equal(encoded, data) {
			t.Errorf("%T encodes as %x, want %x", want, encoded, data)
		}
		id, got, err := wire.Parse(data)
		if err != nil || id != uint32(i) || !reflect.DeepEqual(got, want) {
			t.Errorf("%T parses as %d, %v, %v", want, id, got, err)
		}
	}
}

func TestParseNamesTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                         "cut short",
		"0105000000":               "cut short",
		"020500000001":             "protocol version 2",
		"01050000000100":           "trailing bytes",
		"010400000001ffff":         "over the limit of 1024",
		"0104000000010400":         "cut short",
		"018400000001000200050005": "do not ascend",
		"0186000000000000":         "two headers",
		"018900000001031b5b324a":   "not printable",
		"010900000001" + hash.String() + "00010000000000":      "cut short",
		"010b00000001" + strings.Repeat("00", 92) + "00010000": "index must be below 65536",
		"010b00000001" + strings.Repeat("00", 92) + "fffffffe": "index must be below 65536",
	} {
		data, _ := hex.DecodeString(text)
		if _, m, err := wire.Parse(data); m != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, %v; want %q", text, m, err, want)
		}
	}
	if id, _, err := wire.Parse([]byte{1, 0x7f, 0, 0, 0, 9, 1}); id != 9 || !errors.Is(err, wire.ErrUnknownKind) {
		t.Errorf("got id %d, %v", id, err)
	}
}

func TestAReasonIsCutAndCleaned(t *testing.T) {
	_, m, err := wire.Parse(wire.Append(nil, 1, wire.Refusal{Reason: "a\nb" + strings.Repeat("c", 300)}))
	if refusal, _ := m.(wire.Refusal); err != nil || refusal.Reason != "a?b"+strings.Repeat("c", 252) {
		t.Errorf("got %v, %v", m, err)
	}
}

func FuzzParse(f *testing.F) {
	for _, m := range messages {
		f.Add(wire.Append(nil, 1, m))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		id, m, err := wire.Parse(data)
		if err != nil {
			return
		}
		// Only a wide request that need not be has a second, shorter encoding.
		encoded, wide := wire.Append(nil, id, m), data[1] == 0x09 || data[1] == 0x0a
		if _, again, _ := wire.Parse(encoded); !reflect.DeepEqual(again, m) || !wide && !bytes.Equal(encoded, data) {
			t.Fatalf("read back as %x", encoded)
		}
	})
}

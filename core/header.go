package core

import (
	"crypto/sha256"
	"errors"
	"math"
	"strings"

	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

const (
	headerMagic   = "PCMH"
	headerVersion = 1
	chainIDSize   = 32
	signatureSize = 64

	// HeaderSize is the length of an encoded Header.
	HeaderSize = len(headerMagic) + 1 + chainIDSize + 8 + 8 + 2*HashSize + signatureSize

	// DefaultChainID names a chain whose operator chose no other name.
	DefaultChainID = "pcmt"
)

// A Header is a producer's signed statement that a block has a place in a chain.
type Header struct {
	ChainID    string // see CheckChainID
	Height     uint64 // from 0
	Time       int64  // milliseconds since 1970, by the producer's clock
	Parent     Hash   // of the header below; zero at height 0
	Commitment Hash
	Signature  [signatureSize]byte // Ed25519, over Signed
}

// CheckChainID accepts 1 to 32 characters of printable ASCII, with no spaces.
func CheckChainID(id string) error {
	unfit := func(r rune) bool { return r <= ' ' || r > '~' }
	if id == "" || len(id) > chainIDSize || strings.ContainsFunc(id, unfit) {
		return errors.New("a chain id is 1 to 32 printable ASCII characters, with no spaces")
	}
	return nil
}

// Signed returns the bytes that the signature covers: all but itself.
func (h Header) Signed() []byte {
	var chainID [chainIDSize]byte
	copy(chainID[:], h.ChainID)
	b := make([]byte, 0, HeaderSize)
	b = append(b, headerMagic...)
	b = append(b, headerVersion)
	b = append(b, chainID[:]...)
	b = cursor.AppendUint(b, 8, h.Height)
	b = cursor.AppendUint(b, 8, h.Time)
	b = append(b, h.Parent[:]...)
	return append(b, h.Commitment[:]...)
}

// Hash identifies the header. It leaves out the signature, so that two
// signatures of one statement are not mistaken for two statements.
func (h Header) Hash() Hash { return sha256.Sum256(h.Signed()) }

// Bytes encodes the header.
func (h Header) Bytes() []byte { return append(h.Signed(), h.Signature[:]...) }

// ParseHeader reads a header. It does not check the signature.
func ParseHeader(data []byte) (Header, error) {
	c := cursor.New(data)
	if err := readPreamble(c, headerMagic, "header", headerVersion); err != nil {
		return Header{}, err
	}
	if len(data) != HeaderSize {
		return Header{}, fault.New("header has ", len(data), " bytes, want ", HeaderSize)
	}
	var h Header
	h.ChainID = strings.TrimRight(string(c.Bytes(chainIDSize)), "\x00")
	h.Height = c.Uint(8)
	h.Time = int64(c.Uint(8))
	c.Fill(h.Parent[:])
	c.Fill(h.Commitment[:])
	c.Fill(h.Signature[:])
	if h.Height > math.MaxInt64 || h.Time < 0 {
		return Header{}, errors.New("header has a height or time of 2^63 or more")
	}
	return h, CheckChainID(h.ChainID)
}

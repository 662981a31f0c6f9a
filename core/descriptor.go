package core

import (
	"crypto/sha256"
	"errors"

	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

const (
	descriptorMagic = "PCMT"
	latestVersion   = 2 // of descriptors and fraud proofs
)

// DescriptorSize is the length of a descriptor with that many layers.
func DescriptorSize(layers int) int { return 14 + 6*layers + HashSize }

// A Descriptor is all that a commitment binds directly: a shape and a root.
type Descriptor struct {
	Shape *Shape
	Root  Hash
}

// Bytes encodes the descriptor.
func (d Descriptor) Bytes() []byte {
	b := []byte(descriptorMagic)
	b = append(b, byte(d.Shape.Version()), byte(len(d.Shape.layers)))
	b = cursor.AppendUint(b, 8, d.Shape.Length())
	for _, l := range d.Shape.layers {
		b = cursor.AppendUint(b, 4, l.Size)
		b = append(b, byte(l.Weight), byte(l.Depth))
	}
	return append(b, d.Root[:]...)
}

// Commitment is the hash that names the block.
func (d Descriptor) Commitment() Hash { return sha256.Sum256(d.Bytes()) }

// CutDescriptor splits data after the descriptor that it begins with. It does
// not judge the shape, so the hash can be compared before any work is done.
func CutDescriptor(data []byte) (descriptor, rest []byte, err error) {
	c := cursor.New(data)
	if err := readPreamble(c, descriptorMagic, "descriptor", latestVersion); err != nil {
		return nil, nil, err
	}
	size := DescriptorSize(c.Int(1))
	if len(data) < size {
		return nil, nil, fault.New("descriptor is cut short: got ", len(data), " bytes, want ", size)
	}
	return data[:size:size], data[size:], nil
}

// ParseDescriptor reads a lone descriptor, and checks its shape.
func ParseDescriptor(data []byte) (Descriptor, error) {
	_, rest, err := CutDescriptor(data)
	if err != nil {
		return Descriptor{}, err
	}
	if len(rest) > 0 {
		return Descriptor{}, errors.New("descriptor has trailing bytes")
	}
	c := cursor.New(data[len(descriptorMagic):])
	version := c.Int(1)
	layers := make([]Layer, c.Int(1))
	length := int64(c.Uint(8))
	for i := range layers {
		layers[i] = Layer{Size: c.Int(4), Weight: c.Int(1), Depth: c.Int(1)}
	}
	var root Hash
	c.Fill(root[:])

	shape, err := NewShape(length, layers)
	if err != nil {
		return Descriptor{}, err
	}
	if err := shape.checkVersion("descriptor", version); err != nil {
		return Descriptor{}, err
	}
	return Descriptor{Shape: shape, Root: root}, nil
}

// checkVersion refuses any version but the shape's own. Otherwise one tree could be
// described in two ways, and have two commitments.
func (s *Shape) checkVersion(name string, version int) error {
	if version != s.Version() {
		return fault.New(name, " has version ", version, ", but its shape is of version ", s.Version())
	}
	return nil
}

// readPreamble checks the magic and the version that every format starts with.
func readPreamble(c *cursor.Cursor, magic, name string, latest int) error {
	if string(c.Bytes(len(magic))) != magic {
		return fault.New("a ", name, " begins with \"", magic, "\", and this does not")
	}
	switch version := c.Int(1); {
	case c.Short():
		return fault.New(name, " is cut short")
	case version < 1 || version > latest:
		return fault.New(name, " has version ", version, ", and the latest known is ", latest)
	}
	return nil
}

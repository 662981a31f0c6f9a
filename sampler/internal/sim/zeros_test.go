package sim

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
)

// A zeroFile is the tree file of a block of zeros, which may be far too long to
// encode. Every record of its base is the same, so only the layers above are held.
type zeroFile struct {
	upper  []byte // all that comes before the base
	record []byte
}

func (f zeroFile) ReadAt(dst []byte, offset int64) (int, error) {
	if inBase := offset - int64(len(f.upper)); inBase >= 0 {
		return copy(dst, f.record[inBase%int64(len(f.record)):]), nil
	}
	return copy(dst, f.upper[offset:]), nil
}

// encodeZeros makes b a correct block of about 257 MiB.
func (b *block) encodeZeros(length int64) {
	const baseLayer, upperLayers = "172032:7:8,", "12288:4:8,12288:0:8"
	shape := must(core.ParseShape(length, baseLayer+upperLayers))
	base := shape.Layer(0)

	record := make([]byte, base.RecordSize())
	stored := base.Digest(record[:base.Size], record[base.Size:])
	interior := sha256.Sum256(record[:base.Size])
	digests := slices.Concat(bytes.Repeat(stored[:], base.Stored), bytes.Repeat(interior[:], base.Nodes-base.Stored))
	upper := attack.Encode(digests, must(core.ParseShape(base.Output(), upperLayers)), attack.Faults{})

	b.Descriptor = core.Descriptor{Shape: shape, Root: upper.Root}
	b.descriptor = b.Bytes()
	b.file = zeroFile{slices.Concat(b.descriptor, upper.File[len(upper.Bytes()):]), record}
}

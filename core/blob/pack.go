package blob

import (
	"bytes"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

const (
	blockMagic   = "PCMB"
	blockVersion = 1
	saltSize     = 8
	endSize      = 4

	// MaxCount is the most blobs that a block holds.
	MaxCount = 1 << 16

	// HeadSize is the bytes of a block with no blobs.
	HeadSize = 17

	// EntrySize is the bytes that a blob adds to a block beyond its own.
	EntrySize = 64
)

// A Blob is data under a namespace.
type Blob struct {
	Namespace Namespace
	Data      []byte
}

// Pack lays blobs out as a block, and returns the index of each within its
// namespace, where they keep their order. A fresh salt makes two blocks of the same
// blobs differ.
func Pack(salt [saltSize]byte, blobs []Blob) (block []byte, indexes []int, err error) {
	if len(blobs) > MaxCount {
		return nil, nil, fault.New("got ", len(blobs), " blobs, and a block holds at most ", MaxCount)
	}
	length := int64(HeadSize)
	order := make([]int, len(blobs)) // places in blobs, as the block will list them
	for i, b := range blobs {
		if !b.Namespace.Valid() {
			return nil, nil, fault.New("blob ", i, " has no valid namespace")
		}
		order[i] = i
		length += EntrySize + int64(len(b.Data))
	}
	if length > core.MaxBlockLength {
		return nil, nil, fault.New("the blobs take ", length, " bytes, and a block has at most ", core.MaxBlockLength)
	}
	slices.SortStableFunc(order, func(i, j int) int { return bytes.Compare(blobs[i].Namespace[:], blobs[j].Namespace[:]) })

	block = make([]byte, 0, length)
	block = append(block, blockMagic...)
	block = append(block, blockVersion)
	block = append(block, salt[:]...)
	block = cursor.AppendUint(block, 4, len(blobs))
	indexes = make([]int, len(blobs))
	end := 0
	for rank, i := range order {
		if rank > 0 && blobs[order[rank-1]].Namespace == blobs[i].Namespace {
			indexes[i] = indexes[order[rank-1]] + 1
		}
		end += len(blobs[i].Data)
		block = append(block, blobs[i].Namespace[:]...)
		block = cursor.AppendUint(block, endSize, end)
	}
	for _, i := range order {
		block = append(block, blobs[i].Data...)
	}
	return block, indexes, nil
}

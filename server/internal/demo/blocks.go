package demo

import (
	"bytes"
	"crypto/rand"
	mathrand "math/rand/v2"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/server/internal/producer"
)

const (
	maxMessageSize = 4096
	largestMadeUp  = 128 << 10
)

var (
	visitors = namespace("visitors")
	madeUp   = []blob.Namespace{namespace("exchange"), namespace("game"), namespace("payments"), namespace("rollup"), namespace("wallets")}
)

func namespace(name string) (ns blob.Namespace) {
	copy(ns[:], name)
	return ns
}

// planShape returns the planner's shape, unless that has no check in layer 0 for
// the producer to break. A small block gets one by a lower limit on proofs.
func planShape(length int64) (*core.Shape, error) {
	for limits := (plan.Limits{Format: producer.BlobFormat}); ; {
		shape, err := plan.Shape(length, limits)
		if err != nil || shape.Layer(0).Nodes > shape.Layer(0).Data {
			return shape, err
		}
		limits.MaxProofSize = shape.MaxProofSize() - 1
	}
}

// makeBlock fills a block with made-up blobs around a visitor's message, if there is one.
func (d *demo) makeBlock(message []byte) ([]byte, error) {
	var blobs []blob.Blob
	noise := make([]byte, d.BlockSize-blob.HeadSize)
	_, _ = rand.Read(noise) // it never fails
	salt := [8]byte(noise)
	add := func(ns blob.Namespace, data []byte) {
		blobs, noise = append(blobs, blob.Blob{Namespace: ns, Data: data}), noise[blob.EntrySize+len(data):]
	}
	if message != nil {
		add(visitors, message)
	}
	for len(noise) > 0 {
		size := mathrand.IntN(largestMadeUp)
		if left := len(noise) - blob.EntrySize; size > left-blob.EntrySize {
			size = left
		}
		add(madeUp[mathrand.IntN(len(madeUp))], noise[blob.EntrySize:][:size])
	}
	block, _, err := blob.Pack(salt, blobs)
	return block, err
}

// A behaviour is how the producer adds a block's bytes to the chain.
type behaviour func(d *demo, data []byte) (block, error)

// produce adds a block of the demo's own making. The message may be nil.
func (d *demo) produce(behave behaviour, message []byte) (core.Header, error) {
	data, err := d.makeBlock(message)
	if err != nil {
		return core.Header{}, err
	}
	b, err := behave(d, data)
	if err != nil {
		return core.Header{}, err
	}
	if message != nil {
		b.lasting = d.BlockSize
	}
	return b.Header, d.record(b)
}

func (d *demo) honest(data []byte) (block, error) {
	header, err := d.chain.Producer.PublishShaped(d.life, bytes.NewReader(data), d.shape)
	return block{Header: header, plain: true}, err
}

// submit seals a visitor's message at once, and cheats on its block if kind names an attack.
func (d *demo) submit(message []byte, kind string) (blob.ID, error) {
	if err := d.resume(); err != nil {
		return blob.ID{}, err
	}
	header, err := d.produce(behaviours[kind], message)
	return blob.ID{Height: header.Height, Commitment: header.Commitment, Namespace: visitors}, err
}

// publish adds a visitor's file as a block of its own.
func (d *demo) publish(name string, data []byte) (core.Header, error) {
	if err := d.resume(); err != nil {
		return core.Header{}, err
	}
	header, err := d.chain.Producer.Publish(d.life, bytes.NewReader(data))
	if err != nil {
		return core.Header{}, err
	}
	return header, d.record(block{Header: header, name: &name, lasting: max(1, int64(len(data)))})
}

package demo

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"strings"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/native"
)

const showTimeout = 30 * time.Second

// fork signs two blocks for one height. Its own relay gets the first, and the watcher
// is shown the second.
func (d *demo) fork(data []byte) (block, error) {
	first, err := d.honest(data)
	if err != nil {
		return block{}, err
	}
	rival, err := d.signRival(first.Header)
	if err == nil {
		err = d.showWatcher(rival)
	}
	// The rival may have got out even if that failed.
	d.chain.stopped = true
	d.confess(attackReport{Kind: "fork", Commitment: first.Commitment})
	return first, err
}

// signRival makes another block for a header's height, and opens the whole of it.
// It is empty, so that it fits one message.
func (d *demo) signRival(header core.Header) (wire.PutOpening, error) {
	var salt [8]byte
	_, _ = rand.Read(salt[:]) // it never fails
	data, _, err := blob.Pack(salt, nil)
	if err != nil {
		return wire.PutOpening{}, err
	}
	shape, err := core.NewShape(int64(len(data)), []core.Layer{{Size: core.HashSize}})
	if err != nil {
		return wire.PutOpening{}, err
	}
	rival := attack.Encode(data, shape, attack.Faults{})
	descriptor := rival.Descriptor
	header.Commitment = descriptor.Commitment()
	copy(header.Signature[:], ed25519.Sign(d.chain.key, header.Signed()))

	cells := blob.Cells(shape, blob.Span{Length: shape.Length()})
	selection, err := shape.Select(cells)
	if err != nil {
		return wire.PutOpening{}, err
	}
	opening, err := selection.Open(nil, rival.File)
	return wire.PutOpening{
		Commitment: header.Commitment,
		Cells:      cells,
		Opening:    opening,
		Descriptor: descriptor.Bytes(),
		Header:     &header,
	}, err
}

// showWatcher hands a block to the watcher as any client may, and waits for its answer.
func (d *demo) showWatcher(put wire.PutOpening) error {
	ctx, cancel := context.WithTimeout(d.life, showTimeout)
	defer cancel()
	conn, err := native.Transport{}.Dial(ctx, "ws"+strings.TrimPrefix(d.url, "http")+watcherPath)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	const requestID = 1
	if err := conn.Send(wire.Append(nil, requestID, put)); err != nil {
		return err
	}
	for {
		data, err := conn.Receive()
		if err != nil {
			return err
		}
		id, answer, err := wire.Parse(data)
		if refusal, refused := answer.(wire.Refusal); refused {
			return refusal
		}
		if err != nil || id == requestID {
			return err
		}
	}
}

//go:build js

package main

import (
	"bytes"
	"errors"
	"io"
	"syscall/js"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler"
)

// blob streams the blob in chunks, which web/src/client.js drops unless the verdict is available.
func (b *bridge) blob(r *request) error {
	id, err := blob.ParseID(r.params.Get("id").String())
	if err != nil {
		return invalidArgument(err)
	}
	var proof bytes.Buffer
	options := sampler.BlobOptions{VerifyOptions: b.verifyOptions(r)}
	if r.params.Get("proof").Truthy() {
		options.Proof = &proof
	}
	verdict, err := b.client.Blob(r.ctx, &budgetedWriter{to: r, room: b.options.budget}, id, options)
	if errors.Is(err, sampler.ErrNotFound) && verdict.Status == sampler.StatusAvailable {
		return noSuchBlob(err)
	}
	if err != nil {
		return err
	}
	b.requests.sendVerdict(r, verdict, func(final sampler.Verdict) js.Value {
		result := object("verdict", b.describeVerdict(final))
		if final.Status == sampler.StatusAvailable && options.Proof != nil {
			result.Set("proof", bytesToJS(proof.Bytes()))
		}
		return result
	})
	return nil
}

var errBlobOverBudget = fault.New(sampler.ErrOverBudget, ": the blob is larger than the budget")

// A budgetedWriter bounds a blob, which JavaScript holds whole.
type budgetedWriter struct {
	to   io.Writer
	room int64
}

func (w *budgetedWriter) Write(data []byte) (int, error) {
	w.room -= int64(len(data))
	if w.room < 0 {
		return 0, errBlobOverBudget
	}
	return w.to.Write(data)
}

func (b *bridge) blobs(r *request) error {
	namespace, err := namespaceOf(r)
	if err != nil {
		return err
	}
	found, err := b.client.Blobs(r.ctx, namespace, uint64(number(r.params, "height")), b.verifyOptions(r))
	if err != nil {
		return err
	}
	b.sendBlobs(r, found)
	return nil
}

// watch posts one block each time that the caller asks. Only an error ends it.
func (b *bridge) watch(r *request) error {
	namespace, err := namespaceOf(r)
	if err != nil {
		return err
	}
	from, err := b.firstToWatch(r)
	if err != nil {
		return err
	}
	for found, err := range b.client.Watch(r.ctx, namespace, from, b.verifyOptions(r)) {
		if err != nil {
			return err
		}
		b.sendBlobs(r, found)
		select {
		case <-r.resumed:
		case <-r.ctx.Done():
			return r.ctx.Err()
		}
	}
	return sampler.ErrClosed
}

func (b *bridge) firstToWatch(r *request) (height uint64, err error) {
	if has(r.params, "from") {
		return uint64(number(r.params, "from")), nil
	}
	head, err := b.client.Head(r.ctx)
	if errors.Is(err, sampler.ErrNotFound) {
		return 0, nil // the chain has yet to begin
	}
	return head.Height, err
}

// sendBlobs leaves out the list of a block that failed, lest it pass for an empty one.
func (b *bridge) sendBlobs(r *request, found sampler.Blobs) {
	b.requests.sendVerdict(r, found.Verdict, func(final sampler.Verdict) js.Value {
		result := object("verdict", b.describeVerdict(final), "height", found.Height)
		if final.Status == sampler.StatusAvailable {
			result.Set("blobs", describeBlobs(found.Blobs))
		}
		return result
	})
}

// largestBlobProof leaves the wasm's memory room for a proof, its cells and its blob.
const largestBlobProof = 512 << 20

func (b *bridge) checkBlob(r *request) error {
	proof := r.params.Get("proof")
	if proof.Length() > largestBlobProof {
		return invalidProof(errors.New("it is too long to check here: use `pcmt check-blob`"))
	}
	id, data, err := b.options.chain.Blob(bytesFromJS(proof))
	if err != nil {
		return invalidProof(err)
	}
	postResult(r.id, describeBlob(id, data))
	return nil
}

// prepareSubmit refuses a blob that this client could not read back, before
// web/src/submit.js sends it. It gives the namespace as ids spell it.
func (b *bridge) prepareSubmit(r *request) error {
	namespace, err := namespaceOf(r)
	if err != nil {
		return err
	}
	if int64(number(r.params, "length")) > b.options.budget {
		return errBlobOverBudget
	}
	postResult(r.id, object("namespace", namespace.String()))
	return nil
}

func namespaceOf(r *request) (blob.Namespace, error) {
	namespace, err := blob.ParseNamespace(r.params.Get("namespace").String())
	if err != nil {
		return namespace, invalidArgument(err)
	}
	return namespace, nil
}

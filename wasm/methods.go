//go:build js

package main

import (
	"errors"
	"syscall/js"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler"
)

// answer runs a request to its end. A method posts its own result, or returns an error.
func (b *bridge) answer(r *request) {
	defer b.requests.remove(r)
	if err := b.dispatch(r); err != nil {
		postError(r.id, err)
	}
}

func (b *bridge) dispatch(r *request) error {
	switch r.method {
	case "verify":
		return b.verify(r)
	case "read":
		return b.read(r)
	case "explainProof":
		return b.explainProof(r)
	}
	if !b.options.pinned {
		return invalidArgument(fault.New(r.method, " needs the producer option of connect"))
	}
	switch r.method {
	case "header":
		return b.header(r)
	case "blob":
		return b.blob(r)
	case "blobs":
		return b.blobs(r)
	case "watch":
		return b.watch(r)
	case "checkBlob":
		return b.checkBlob(r)
	case "submit":
		return b.prepareSubmit(r)
	}
	return errors.New("the wasm has no method " + r.method + ": it is of another version than the scripts")
}

func (b *bridge) verify(r *request) error {
	commitment, err := commitmentOf(r)
	if err != nil {
		return err
	}
	verdict, err := b.client.Verify(r.ctx, commitment, b.verifyOptions(r))
	if err != nil {
		return err
	}
	b.requests.sendVerdict(r, verdict, b.describeVerdict)
	return nil
}

func (b *bridge) verifyOptions(r *request) sampler.VerifyOptions {
	options := sampler.VerifyOptions{
		Confidence: number(r.params, "confidence"),
		FraudWait:  b.options.fraudWait,
		Progress:   r.progress,
	}
	if has(r.params, "fraudWait") {
		options.FraudWait = milliseconds(r.params, "fraudWait")
	}
	return options
}

func (b *bridge) read(r *request) error {
	commitment, err := commitmentOf(r)
	if err != nil {
		return err
	}
	options := sampler.ReadOptions{Offset: int64(number(r.params, "offset")), Progress: r.progress}
	if has(r.params, "length") {
		options.Length = new(int64(number(r.params, "length")))
	}
	if err := b.client.Read(r.ctx, r, commitment, options); err != nil {
		return err
	}
	postResult(r.id, js.Null())
	return nil
}

// largestProof is above any valid one: two symbols, and three cells a layer.
const largestProof = (3*core.MaxLayers + 2) * core.MaxSymbolSize

func (b *bridge) explainProof(r *request) error {
	given := r.params.Get("proof")
	if given.Length() > largestProof {
		return invalidProof(errors.New("it is too long to be a fraud proof"))
	}
	proof := bytesFromJS(given)
	conviction, err := b.client.CheckProof(proof)
	if err != nil {
		return invalidProof(err)
	}
	postResult(r.id, describeConviction(conviction, proof))
	return nil
}

func (b *bridge) header(r *request) error {
	var header core.Header
	var err error
	if has(r.params, "height") {
		header, err = b.client.Header(r.ctx, uint64(number(r.params, "height")))
	} else {
		header, err = b.client.Head(r.ctx)
	}
	if err != nil {
		return err
	}
	postResult(r.id, describeHeader(header))
	return nil
}

func commitmentOf(r *request) (core.Hash, error) {
	commitment, err := core.ParseHash(r.params.Get("commitment").String())
	if err != nil {
		return commitment, invalidArgument(fault.New("commitment: ", err))
	}
	return commitment, nil
}

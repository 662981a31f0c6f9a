//go:build js

package main

import (
	"syscall/js"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// These build the values that web/src/types.js declares.

func (b *bridge) describeVerdict(v sampler.Verdict) js.Value {
	o := object(
		"commitment", v.Commitment.String(),
		"status", string(v.Status),
		"confidence", v.Confidence,
		"samples", len(v.Samples),
		"bytes", v.Bytes,
	)
	if v.Reason != "" {
		o.Set("reason", v.Reason)
	}
	if v.Shape != nil {
		o.Set("length", v.Shape.Length())
		o.Set("shape", v.Shape.String())
		o.Set("clients", v.Clients)
	}
	if len(v.Unheard) > 0 {
		o.Set("unheard", stringsToJS(v.Unheard))
	}
	if len(v.Audited) > 0 {
		o.Set("audited", stringsToJS(v.Audited))
	}
	if v.Shape != nil && b.options.trace {
		o.Set("layers", describeLayers(v.Shape, v.Samples))
	}
	if v.Header != nil {
		o.Set("height", v.Header.Height)
	}
	if v.Ancestor != nil {
		o.Set("ancestor", v.Ancestor.Height)
	}
	if v.Stop != nil {
		o.Set("stop", describeStop(*v.Stop))
	}
	return o
}

func describeStop(stop sampler.Stop) js.Value {
	return object("height", stop.Height, "cause", string(stop.Cause))
}

func describeLayers(shape *core.Shape, samples []sampler.Sample) []any {
	var layers []any
	for index := range shape.Top() + 1 {
		var drawn []any
		for _, sample := range samples {
			if sample.Layer == index {
				drawn = append(drawn, describeSample(sample))
			}
		}
		layer := shape.Layer(index)
		layers = append(layers, object(
			"size", layer.Size,
			"weight", layer.Weight,
			"depth", layer.Depth,
			"fragments", layer.Fragments(),
			"data", layer.Data,
			"rows", layer.Rows,
			"stored", layer.Stored,
			"nodes", layer.Nodes,
			"samples", drawn,
		))
	}
	return layers
}

func describeSample(s sampler.Sample) js.Value {
	return object("row", s.Row, "node", s.Node, "fragment", s.Fragment, "opened", s.Opened, "miss", s.Miss)
}

func describeConviction(c verifier.Conviction, proof []byte) js.Value {
	o := object(
		"commitment", c.Commitment.String(),
		"kind", c.Kind.String(),
		"layer", c.Layer,
		"node", c.Node,
		"committed", c.Committed.String(),
		"description", c.String(),
	)
	parsed, err := core.ParseProof(proof)
	if err == nil && parsed.Descriptor.Shape.Layer(c.Layer).Split() {
		o.Set("part", c.Part)
	}
	if c.Kind == core.CheckProof {
		o.Set("check", c.Check)
		o.Set("members", []any{c.Members[0], c.Members[1], c.Members[2]})
	}
	if c.Kind != core.PaddingProof {
		o.Set("computed", c.Computed.String())
	}
	return o
}

func describeHeader(h core.Header) js.Value {
	return object(
		"chainId", h.ChainID,
		"height", h.Height,
		"time", h.Time,
		"parent", h.Parent.String(),
		"commitment", h.Commitment.String(),
		"hash", h.Hash().String(),
		"encoded", toHex(h.Bytes()),
	)
}

func describeHeaders(headers []core.Header) []any {
	list := make([]any, len(headers))
	for i, header := range headers {
		list[i] = describeHeader(header)
	}
	return list
}

func describeBlob(id blob.ID, data []byte) js.Value {
	return object("id", id.String(), "data", bytesToJS(data))
}

func describeBlobs(blobs []sampler.Blob) []any {
	list := make([]any, len(blobs))
	for i, found := range blobs {
		list[i] = describeBlob(found.ID, found.Data)
	}
	return list
}

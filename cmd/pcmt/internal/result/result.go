// Package result gives the light client's results the JSON form that the command
// line prints and the gateway serves.
package result

import (
	"encoding/hex"
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

// A Verdict is a sampler.Verdict, with counts and heights for its samples and headers.
type Verdict struct {
	Commitment core.Hash      `json:"commitment"`
	Status     sampler.Status `json:"status"`
	Confidence float64        `json:"confidence"`
	Samples    int            `json:"samples"`
	Bytes      int64          `json:"bytes"`
	Reason     string         `json:"reason,omitempty"`
	Length     *int64         `json:"length,omitempty"`
	Height     *uint64        `json:"height,omitempty"`
	Ancestor   *uint64        `json:"ancestor,omitempty"`
	Clients    int64          `json:"clients,omitempty"`
	Unheard    []string       `json:"unheard,omitempty"`
	Audited    []string       `json:"audited,omitempty"`
	Stop       *Stop          `json:"stop,omitempty"`
}

// A Stop is a sampler.Stop without its evidence.
type Stop struct {
	Height uint64            `json:"height"`
	Cause  sampler.StopCause `json:"cause"`
}

// OfStop reports a stop.
func OfStop(s sampler.Stop) Stop { return Stop{s.Height, s.Cause} }

// OfVerdict reports a verdict.
func OfVerdict(v sampler.Verdict) Verdict {
	r := Verdict{
		Commitment: v.Commitment, Status: v.Status, Confidence: v.Confidence, Samples: len(v.Samples),
		Bytes: v.Bytes, Reason: NameLimit(v.Reason), Clients: v.Clients, Unheard: v.Unheard, Audited: v.Audited,
	}
	if v.Shape != nil {
		r.Length = new(v.Shape.Length())
	}
	if v.Header != nil {
		r.Height = &v.Header.Height
	}
	if v.Ancestor != nil {
		r.Ancestor = &v.Ancestor.Height
	}
	if v.Stop != nil {
		r.Stop = new(OfStop(*v.Stop))
	}
	return r
}

// Failure says in a line why a block is not available.
func (v Verdict) Failure() string { return fmt.Sprintf("%s: %s", v.Status, v.Reason) }

// A Header is a core.Header, with its hash and its bytes in hex.
type Header struct {
	ChainID    string    `json:"chain_id"`
	Height     uint64    `json:"height"`
	Time       int64     `json:"time"`
	Parent     core.Hash `json:"parent"`
	Commitment core.Hash `json:"commitment"`
	Hash       core.Hash `json:"hash"`
	Encoded    string    `json:"encoded"`
}

// OfHeader reports a header.
func OfHeader(h core.Header) Header {
	return Header{h.ChainID, h.Height, h.Time, h.Parent, h.Commitment, h.Hash(), hex.EncodeToString(h.Bytes())}
}

// OfHeaders reports each of some headers.
func OfHeaders(headers []core.Header) []Header {
	reports := make([]Header, len(headers))
	for i, h := range headers {
		reports[i] = OfHeader(h)
	}
	return reports
}

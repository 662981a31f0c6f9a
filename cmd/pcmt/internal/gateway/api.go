package gateway

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
)

func (g *Gateway) submitBlob(w http.ResponseWriter, r *http.Request) error {
	namespace, err := parseNamespace(r)
	if err != nil {
		return err
	}
	id, err := g.submit(r, namespace)
	if err != nil {
		return err
	}
	return g.sendValue(w, map[string]blob.ID{"id": id})
}

func (g *Gateway) blob(w http.ResponseWriter, r *http.Request) error {
	id, err := parseID(r.PathValue("id"))
	if err != nil {
		return err
	}
	withProof, err := parseSwitch(r, "proof")
	if err != nil {
		return err
	}
	var data, proof pieces
	var proofTo io.Writer
	answer := result.Blob{ID: id, Data: &data}
	if withProof {
		proofTo, answer.Proof = &proof, &proof
	}
	ctx, release := g.memory.open(r.Context())
	defer release()
	verdict, err := g.fetch(ctx, &data, proofTo, id)
	if err != nil {
		return err
	}
	answer.Verdict = result.OfVerdict(verdict)
	return g.sendJSON(w, answer.WriteJSON)
}

func (g *Gateway) blobs(w http.ResponseWriter, r *http.Request) error {
	namespace, err := parseNamespace(r)
	if err != nil {
		return err
	}
	height, err := parseHeight("the path's last part", r.PathValue("height"))
	if err != nil {
		return err
	}
	ctx, release := g.memory.open(r.Context())
	defer release()
	found, err := g.client.Blobs(ctx, namespace, height, g.verifyOptions())
	if err != nil {
		return result.WithLimit(err)
	}
	if found.Verdict.Status != sampler.StatusAvailable {
		return notAvailable{found.Verdict}
	}
	return g.sendJSON(w, result.OfBlobs(found).WriteJSON)
}

func (g *Gateway) header(w http.ResponseWriter, r *http.Request) error {
	height, err := parseHeight("the path's last part", r.PathValue("height"))
	if err != nil {
		return err
	}
	header, err := g.client.Header(r.Context(), height)
	if err != nil {
		return err
	}
	return g.sendValue(w, result.OfHeader(header))
}

func (g *Gateway) head(w http.ResponseWriter, r *http.Request) error {
	header, err := g.client.Head(r.Context())
	if err != nil {
		return err
	}
	return g.sendValue(w, result.OfHeader(header))
}

func (g *Gateway) confirmed(w http.ResponseWriter, _ *http.Request) error {
	var answer struct {
		Height *uint64      `json:"height"`
		Stop   *result.Stop `json:"stop,omitempty"`
	}
	if height, ok := g.client.Confirmed(); ok {
		answer.Height = &height
	}
	if stop, stopped := g.client.Stopped(); stopped {
		answer.Stop = new(result.OfStop(stop))
	}
	return g.sendValue(w, answer)
}

func (g *Gateway) sendValue(w http.ResponseWriter, value any) error {
	return g.sendJSON(w, func(body io.Writer) error { return json.NewEncoder(body).Encode(value) })
}

// sendJSON returns nil whatever happens, since a caller that has gone can be told nothing.
func (g *Gateway) sendJSON(w http.ResponseWriter, write func(io.Writer) error) error {
	g.allowWriting(w)
	w.Header().Set("Content-Type", "application/json")
	_ = write(w)
	return nil
}

func parseNamespace(r *http.Request) (blob.Namespace, error) {
	namespace, err := blob.ParseNamespace(r.PathValue("namespace"))
	if err != nil {
		return namespace, badRequest(err)
	}
	return namespace, nil
}

func parseID(text string) (blob.ID, error) {
	if strings.HasPrefix(text, "{") {
		return blob.ID{}, badRequest(errors.New(`the path holds JSON: give only its "id"`))
	}
	id, err := blob.ParseID(text)
	if err != nil {
		return id, badRequest(err)
	}
	return id, nil
}

func parseHeight(name, text string) (uint64, error) {
	height, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, badRequest(fmt.Errorf("%s must be a height, in decimal digits and below 2^63, but is %.40q", name, text))
	}
	return height, nil
}

// parseSwitch takes a name with no value for true.
func parseSwitch(r *http.Request, name string) (bool, error) {
	query := r.URL.Query()
	text := query.Get(name)
	if text == "" {
		return query.Has(name), nil
	}
	on, err := strconv.ParseBool(text)
	if err != nil {
		return false, badRequest(fmt.Errorf("%s is true or false, not %.40q", name, text))
	}
	return on, nil
}

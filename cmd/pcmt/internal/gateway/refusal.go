package gateway

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/sampler"
)

// A refusal is an error that trying again cannot mend. Any other is a 503.
type refusal struct {
	error
	status int
}

func badRequest(err error) error { return refusal{err, http.StatusBadRequest} }

func statusOf(err error) int {
	if r, ok := errors.AsType[refusal](err); ok {
		return r.status
	}
	return http.StatusServiceUnavailable
}

// notAvailable is the error for any other verdict than available.
type notAvailable struct{ sampler.Verdict }

func (e notAvailable) Error() string { return result.OfVerdict(e.Verdict).Failure() }

// An errorForm writes an error as a route's protocol has it.
type errorForm func(error) (contentType string, body []byte)

func inText(err error) (string, []byte) {
	return "text/plain; charset=utf-8", fmt.Appendln(nil, err)
}

func inJSON(err error) (string, []byte) {
	failure := struct {
		Error   string          `json:"error"`
		Verdict *result.Verdict `json:"verdict,omitempty"`
	}{Error: err.Error()}
	if failed, ok := errors.AsType[notAvailable](err); ok {
		failure.Verdict = new(result.OfVerdict(failed.Verdict))
	}
	body, _ := json.Marshal(failure) // every field has a JSON form
	return "application/json", append(body, '\n')
}

// serve counts a route's requests, and logs and answers its failures.
func (g *Gateway) serve(route string, form errorForm, answer handler) http.Handler {
	return promhttp.InstrumentHandlerCounter(g.metrics.requestsTo(route), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		err := answer(w, r)
		if err == nil {
			return
		}
		status := statusOf(err)
		concernsOperator := status == http.StatusServiceUnavailable || status == http.StatusRequestEntityTooLarge
		if concernsOperator && r.Context().Err() == nil {
			g.metrics.failureLog.Do(func() { g.Log.Warn("a request failed", "route", route, "error", err) })
		}
		g.refuse(w, r, form, err)
	}))
}

// refuse answers at once, and then discards the rest of an upload, until the
// request's timeout. To close with bytes unread would reset the connection, and a
// sender that reads only after it has written would never see the reason.
func (g *Gateway) refuse(w http.ResponseWriter, r *http.Request, form errorForm, err error) {
	status := statusOf(err)
	contentType, body := form(err)
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body))) // so the answer is whole before the handler returns
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	control := http.NewResponseController(w)
	if r.ContentLength != 0 {
		_ = control.EnableFullDuplex()
		w.Header().Set("Connection", "close")
	}
	g.allowWriting(w)
	w.WriteHeader(status)
	_, _ = w.Write(body) // a caller that has gone can be told nothing
	_ = control.Flush()
	_, _ = io.Copy(io.Discard, r.Body)
}

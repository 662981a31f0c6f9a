package gateway

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
)

// A handler either writes its answer or returns why it has none.
type handler func(http.ResponseWriter, *http.Request) error

func (g *Gateway) routes() http.Handler {
	altDA := func(route string, answer handler) http.Handler {
		return g.serve(route, inText, g.requests.limit(g.timed(answer)))
	}
	api := func(route string, answer handler, parameters ...string) http.Handler {
		return g.serve(route, inJSON, takesOnly(parameters, g.requests.limit(g.timed(answer))))
	}
	mux := http.NewServeMux()
	mux.Handle("POST /put", altDA("put", g.put))
	mux.Handle("POST /put/{commitment...}", altDA("put", g.put))
	mux.Handle("GET /get", altDA("get", g.get))
	mux.Handle("GET /get/{commitment...}", altDA("get", g.get))

	mux.Handle("POST /v1/blobs/{namespace}", api("submit", g.submitBlob))
	mux.Handle("GET /v1/blobs", api("blob", g.blob, "proof"))
	mux.Handle("GET /v1/blobs/{id...}", api("blob", g.blob, "proof"))
	mux.Handle("GET /v1/namespaces/{namespace}/{height}", api("blobs", g.blobs))
	mux.Handle("GET /v1/namespaces/{namespace}", g.serve("watch", inJSON, takesOnly([]string{"from"}, g.watches.limit(g.watch))))
	mux.Handle("GET /v1/headers/{height}", api("header", g.header))
	mux.Handle("GET /v1/head", api("head", g.head))
	mux.Handle("GET /v1/confirmed", api("confirmed", g.confirmed))

	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", g.ready)
	mux.Handle("GET /metrics", g.metricsHandler())
	// Not 404, which means that a blob is proved absent, and can halt a rollup's node.
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		g.refuse(w, r, inText, badRequest(errors.New("this pcmt gateway has no such route, or not for this method: see docs/rollups.md")))
	})
	return mux
}

// withCleanPath drops doubled and trailing slashes, which come from a base URL
// that ends in one. The mux would redirect, and some callers then lose their body.
func withCleanPath(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if clean := path.Clean("/" + r.URL.Path); clean != r.URL.Path {
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = clean, ""
		}
		next.ServeHTTP(w, r)
	})
}

// takesOnly refuses a query that the route would otherwise pass over in part.
func takesOnly(parameters []string, answer handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := checkQuery(r.URL.RawQuery, parameters); err != nil {
			return badRequest(err)
		}
		return answer(w, r)
	}
}

// checkQuery lets a name through that begins with _, as one that defeats a cache does.
func checkQuery(text string, parameters []string) error {
	query, err := url.ParseQuery(text)
	if err != nil {
		return fmt.Errorf("the query is malformed: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch {
		case strings.HasPrefix(name, "_"):
		case len(parameters) == 0:
			return fmt.Errorf("this route takes no query parameter, but got %.40q", name)
		case !slices.Contains(parameters, name):
			return fmt.Errorf("this route takes no query parameter %.40q, only %s", name, strings.Join(parameters, " and "))
		case len(slices.Compact(query[name])) > 1:
			return fmt.Errorf("?%s= takes one value, but is given twice", name)
		}
	}
	return nil
}

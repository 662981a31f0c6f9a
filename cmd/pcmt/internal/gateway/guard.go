package gateway

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// guard keeps web pages from using the token, or reading anything. A page on
// another site is known by what its browser adds to the request. A page that has
// pointed its own name at this address is known by that name.
func (g *Gateway) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")         // a conviction can overturn any answer
		w.Header().Set("X-Content-Type-Options", "nosniff") // a stranger's blob must never run as a page
		g.allowWriting(w)
		if err := g.checkCaller(r); err != nil {
			g.metrics.forbidden.Inc()
			g.refuse(w, r, inText, refusal{err, http.StatusForbidden})
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (g *Gateway) checkCaller(r *http.Request) error {
	site := r.Header.Get("Sec-Fetch-Site")
	fromAPage := site != "" && site != "none"
	switch {
	case fromAPage || r.Header["Origin"] != nil:
		return errors.New("the gateway does not serve web pages: they can run the light client themselves")
	case !g.answersTo(r.Host):
		return errors.New("the gateway does not answer to this host name: use its IP address, or add the name with --allow-host")
	}
	return nil
}

func (g *Gateway) answersTo(host string) bool {
	name := hostName(host)
	_, err := netip.ParseAddr(name)
	return err == nil || name == "localhost" || slices.ContainsFunc(g.Hosts, func(allowed string) bool { return hostName(allowed) == name })
}

func hostName(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}

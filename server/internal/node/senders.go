package node

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"strings"

	"github.com/pcmt/pcmt/server/internal/submitters"
)

// sender returns the account of an upload's token, which is nil for the operator's own.
// It refuses everybody while the producer may not sign.
func (u *upload) sender() (*submitters.Account, error) {
	n, token := u.node, bearerToken(u.r)
	switch {
	case n.Producer == nil:
		return nil, reject(http.StatusForbidden, "token", "publishing is off: this relay has no --key")
	case n.config.Token == "" && n.config.Submitters == nil:
		return nil, reject(http.StatusForbidden, "token", "publishing is off: this producer was started without PCMT_TOKEN or --submitters")
	case token != "" && sameToken(token, n.config.Token):
		return nil, n.Producer.Ready()
	}
	if account := n.submitters.Find(token); account != nil {
		return account, n.Producer.Ready()
	}
	u.w.Header().Set("WWW-Authenticate", "Bearer")
	if token == "" {
		return nil, reject(http.StatusUnauthorized, "token", `no token: send it in the header "Authorization: Bearer TOKEN", and never in the URL`)
	}
	return nil, reject(http.StatusUnauthorized, "token", "wrong token: it must be the producer's PCMT_TOKEN, or one that its --submitters lists")
}

// bearerToken returns "" if the request has none.
func bearerToken(r *http.Request) string {
	if own := r.Header.Get("Pcmt-Token"); own != "" { // a proxy's password has taken Authorization
		return strings.TrimSpace(own)
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// sameToken compares hashes, so that not even the token's length shows in the timing.
func sameToken(a, b string) bool {
	first, second := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(first[:], second[:]) == 1
}

// startSubmitters refuses a list that is broken at start. Later, a broken one only
// leaves the last good one in force.
func (n *Node) startSubmitters(context.Context) error {
	if n.config.Submitters == nil {
		return nil
	}
	if err := n.loadSubmitters(); err != nil {
		return fmt.Errorf("--submitters: %w", err)
	}
	n.Metrics.GaugeFunc("submitters", "Entries of --submitters that are in force.", func() float64 { return float64(n.submitters.Len()) })
	var reported string
	n.every(refreshEvery, "reload --submitters", func(context.Context) error {
		switch err := n.loadSubmitters(); {
		case err == nil:
			reported = ""
			n.Metrics.SubmittersBroken.Set(0)
		case err.Error() != reported:
			reported = err.Error()
			n.Log.Error("--submitters is broken, so the entries from before stay in force", "error", err)
			n.Metrics.SubmittersBroken.Set(1)
		}
		return nil
	})
	return nil
}

func (n *Node) loadSubmitters() error {
	entries, err := n.config.Submitters()
	if err != nil {
		return err
	}
	changed, err := n.submitters.Replace(entries)
	if changed {
		n.Log.Info("loaded --submitters", "entries", len(entries))
	}
	return err
}

// Package publish sends blocks and blobs to a producer.
package publish

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/httpreason"
	"github.com/pcmt/pcmt/internal/redact"
)

// Path is where a producer takes blocks.
const Path = "/v1/blocks"

const dialTimeout = 10 * time.Second

// A Receipt says that a block's tree and header are durable.
type Receipt struct {
	Commitment core.Hash `json:"commitment"`
	Height     uint64    `json:"height"`
}

// BaseURL returns the http or https form of a relay's URL.
func BaseURL(relay string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(relay))
	if err == nil && u.Host != "" {
		if scheme, ok := map[string]string{"http": "http", "ws": "http", "https": "https", "wss": "https"}[u.Scheme]; ok {
			u.Scheme, u.Fragment = scheme, ""
			return u, nil
		}
	}
	return nil, fmt.Errorf("relay %q is not an http, https, ws or wss URL, like http://127.0.0.1:7420", redact.URL(relay))
}

// A Publisher sends blocks and blobs to one producer. It is safe for concurrent use.
type Publisher struct {
	base     *url.URL
	token    string
	patience time.Duration
	client   *http.Client
}

// New returns a Publisher that gives up after patience without progress.
// With a nil trust it takes the system's certificates.
func New(relay, token string, trust *tls.Config, patience time.Duration) (*Publisher, error) {
	base, err := BaseURL(relay)
	switch {
	case err != nil:
		return nil, err
	case patience <= 0:
		return nil, errors.New("the timeout must be more than 0")
	case strings.ContainsFunc(token, unicode.IsControl):
		return nil, errors.New("the token holds a line break or another control character")
	}
	return &Publisher{base, token, patience, &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: trust, DisableKeepAlives: true,
			DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, TLSHandshakeTimeout: dialTimeout,
			ExpectContinueTimeout: time.Second,
			OnProxyConnectResponse: func(_ context.Context, proxy *url.URL, _ *http.Request, response *http.Response) error {
				return httpreason.Tunnel(proxy, response)
			},
		},
		// A redirect could turn the POST into a GET, or carry the token elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// Publish streams a block, and returns once it is durable. Progress may be nil.
func (p *Publisher) Publish(ctx context.Context, block *io.SectionReader, progress func(done, total int64)) (Receipt, error) {
	var receipt Receipt
	if _, err := p.do(ctx, call{http.MethodPost, Path, plain(block, progress), &receipt}); err != nil {
		return Receipt{}, err
	}
	if receipt.Commitment == (core.Hash{}) {
		return Receipt{}, errNoReceipt
	}
	return receipt, nil
}

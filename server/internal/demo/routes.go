package demo

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/publish"
)

const (
	watcherPath   = "/watcher"
	uploadTimeout = 5 * time.Minute
	maxNameBytes  = 1024
)

// state is what a page needs to know. web/page/demo.js explains the fields.
type state struct {
	Revision       int64                `json:"revision"`
	Producer       string               `json:"producer"`
	Window         int                  `json:"window"`
	MaxFileSize    int64                `json:"maxFileSize"`
	MaxMessageSize int                  `json:"maxMessageSize"`
	Stopped        bool                 `json:"stopped"`
	Attack         *attackReport        `json:"attack,omitzero"`
	Names          map[core.Hash]string `json:"names"`
}

func (c *chain) describe(revision int64) *state {
	s := &state{
		Revision: revision, Producer: c.pin.Pin(), Window: window, MaxFileSize: maxBlockSize, MaxMessageSize: maxMessageSize,
		Stopped: c.stopped, Attack: c.attack, Names: map[core.Hash]string{},
	}
	for _, b := range c.blocks {
		if b.name != nil {
			s.Names[b.Commitment] = *b.name
		}
	}
	return s
}

func (d *demo) routes() http.Handler {
	controls := http.NewServeMux()
	controls.HandleFunc("POST /demo/visit", d.serveVisit)
	controls.HandleFunc("POST /demo/attack/{kind}", d.serveAttack)
	controls.HandleFunc("POST /demo/resume", d.serveResume)
	controls.HandleFunc("POST /demo/publish", d.servePublish)
	controls.HandleFunc("POST /demo/submit", d.serveSubmit)

	mux := http.NewServeMux()
	mux.Handle("/demo/", ownPageOnly(controls))
	watcher := http.StripPrefix(watcherPath, mounted(&d.watcher))
	mux.Handle(watcherPath, watcher)
	mux.Handle(watcherPath+"/", watcher)
	mux.Handle("/", mounted(&d.producer))
	return mux
}

func mounted(mount *atomic.Pointer[node.Node]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if n := mount.Load(); n != nil {
			n.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Retry-After", "1")
		http.Error(w, "the demo is starting its nodes again", http.StatusServiceUnavailable)
	}
}

// ownPageOnly keeps other sites out. One that points its own name at this address
// looks same-origin to the browser, so any name but localhost is refused too.
func ownPageOnly(next http.Handler) http.Handler {
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host := (&url.URL{Host: r.Host}).Hostname()
		if _, err := netip.ParseAddr(host); err != nil && !strings.EqualFold(host, "localhost") {
			http.Error(w, "the demo's controls answer only at an IP address or at localhost", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (d *demo) serveVisit(w http.ResponseWriter, _ *http.Request) {
	d.wake()
	reply(w, d.state.Load(), nil)
}

func (d *demo) serveAttack(w http.ResponseWriter, r *http.Request) {
	kind := r.PathValue("kind")
	if behaviours[kind] == nil && kind != "forge" {
		http.Error(w, "the attacks are withhold, miscode, forge and fork", http.StatusNotFound)
		return
	}
	s, err := d.work(func() error { return d.cheat(kind) })
	reply(w, s, err)
}

func (d *demo) serveResume(w http.ResponseWriter, _ *http.Request) {
	s, err := d.work(d.resume)
	reply(w, s, err)
}

var (
	errLongFile    = fmt.Errorf("the demo takes files of up to %d MiB", maxBlockSize>>20)
	errLongMessage = fmt.Errorf("the demo takes messages of up to %d bytes", maxMessageSize)
	errNoMessage   = errors.New("the message is empty")
	errUpload      = errors.New("the upload broke off, and nothing was published")
)

func (d *demo) servePublish(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength > maxBlockSize {
		reply(w, nil, errLongFile)
		return
	}
	select {
	case d.uploading <- struct{}{}:
		defer func() { <-d.uploading }()
	case <-r.Context().Done():
		return
	}
	data, err := readUpload(w, r, maxBlockSize, errLongFile)
	var header core.Header
	if err == nil {
		name := r.URL.Query().Get("name")
		_, err = d.work(func() (err error) {
			header, err = d.publish(name[:min(len(name), maxNameBytes)], data)
			return err
		})
	}
	reply(w, publish.Receipt{Commitment: header.Commitment, Height: header.Height}, err)
}

func (d *demo) serveSubmit(w http.ResponseWriter, r *http.Request) {
	kind := r.URL.Query().Get("attack")
	if behaviours[kind] == nil {
		http.Error(w, "the attacks on a message are withhold, miscode and fork", http.StatusBadRequest)
		return
	}
	message, err := readUpload(w, r, maxMessageSize, errLongMessage)
	if err == nil && len(message) == 0 {
		err = errNoMessage
	}
	var answer submitted
	if err == nil {
		answer.state, err = d.work(func() (err error) {
			answer.ID, err = d.submit(message, kind)
			return err
		})
	}
	reply(w, answer, err)
}

// submitted has the state of the very chain that took the message.
type submitted struct {
	*state
	ID blob.ID `json:"id"`
}

// readUpload comes before any work on the chain, which a slow sender must not hold up.
func readUpload(w http.ResponseWriter, r *http.Request, limit int64, errLong error) ([]byte, error) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(uploadTimeout))
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return nil, errLong
	}
	if err != nil {
		return nil, errUpload
	}
	return data, nil
}

func reply(w http.ResponseWriter, value any, err error) {
	switch {
	case err == nil:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(value)
	case errors.Is(err, errStopped):
		http.Error(w, err.Error(), http.StatusConflict)
	case errors.Is(err, errLongFile), errors.Is(err, errLongMessage):
		http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
	case errors.Is(err, errUpload), errors.Is(err, errNoMessage):
		http.Error(w, err.Error(), http.StatusBadRequest)
	default:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

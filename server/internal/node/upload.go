package node

import (
	"errors"
	"io"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/submitters"
)

// storedHeader is on every failure of an upload. It is "no" if nothing was or will be
// stored, and otherwise "maybe". A proxy's own 503 lacks it, and so promises nothing.
const storedHeader = "Pcmt-Stored"

// An upload is a request that brings a file or blobs. It may take any time, as
// long as it keeps moving.
type upload struct {
	node    *Node
	w       http.ResponseWriter
	r       *http.Request
	control *http.ResponseController
	broken  bool
}

func (n *Node) newUpload(w http.ResponseWriter, r *http.Request) *upload {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Access-Control-Expose-Headers", storedHeader+", Retry-After")
	w.Header().Set("Cache-Control", "no-store")
	return &upload{node: n, w: w, r: r, control: http.NewResponseController(w)}
}

// A rejection is a refusal whose status does not follow from its code.
type rejection struct {
	*limits.Refusal
	status int
}

func reject(status int, label, reason string) error {
	return &rejection{limits.Refuse(wire.Malformed, label, reason), status}
}

func (u *upload) deadline() time.Time { return time.Now().Add(u.node.Limits.IdleTimeout) }

func (u *upload) Read(p []byte) (int, error) {
	_ = u.control.SetReadDeadline(u.deadline())
	n, err := u.r.Body.Read(p)
	if err == io.EOF {
		_ = u.control.SetReadDeadline(time.Time{}) // or it would cancel a long wait for the block
	} else if err != nil {
		u.broken = true
	}
	return n, err
}

// answer gives the receipt, or the reason that there is none.
func (u *upload) answer(receipt any, err error) {
	_ = u.control.SetWriteDeadline(u.deadline())
	if err == nil {
		writeJSON(u.w, receipt)
		return
	}
	if u.broken {
		u.w.Header().Set(storedHeader, "no")
		http.Error(u.w, "the upload broke off, and nothing was published", http.StatusBadRequest)
		return
	}
	if status, refusal := u.refusalOf(err); refusal != nil {
		u.w.Header().Set(storedHeader, "no")
		u.refuse(status, refusal)
		return
	}

	u.w.Header().Set(storedHeader, "maybe")
	switch {
	case u.r.Context().Err() != nil:
		http.Error(u.w, "the sender hung up before the block was durable", http.StatusInternalServerError)
	case errors.Is(err, store.ErrFull):
		u.refuse(http.StatusInsufficientStorage, limits.Refuse(wire.Failed, "store", err.Error()))
	default:
		u.refuse(http.StatusInternalServerError, limits.Refuse(wire.Failed, "store", err.Error()))
	}
}

// refusalOf returns nil for an error that may have come after a header was written.
func (u *upload) refusalOf(err error) (status int, _ *limits.Refusal) {
	if rejected, ok := errors.AsType[*rejection](err); ok {
		return rejected.status, rejected.Refusal
	}
	if tooFast, ok := errors.AsType[*submitters.RateError](err); ok {
		u.w.Header().Set("Retry-After", strconv.Itoa(max(1, int(math.Ceil(tooFast.Wait.Seconds())))))
		return http.StatusTooManyRequests, tooFast.Refusal
	}
	refusal, ok := errors.AsType[*limits.Refusal](err)
	switch {
	case !ok:
		return 0, nil
	case refusal.Code == wire.TooLarge:
		return http.StatusRequestEntityTooLarge, refusal
	case refusal.Code == wire.Failed:
		return http.StatusInternalServerError, refusal
	}
	return http.StatusServiceUnavailable, refusal
}

// refuse answers at once, and then discards the body for at most the idle timeout.
// To close with bytes unread would reset the connection, and a client or proxy that
// is still sending would see that in place of the reason.
func (u *upload) refuse(status int, refusal *limits.Refusal) {
	_ = u.control.EnableFullDuplex()
	u.w.Header().Set("Connection", "close")
	u.node.refuse(u.w, status, refusal)
	_ = u.control.Flush()
	_ = u.control.SetReadDeadline(u.deadline())
	_, _ = io.Copy(io.Discard, u.r.Body)
}

package node

import (
	"errors"
	"io"
	"net/http"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/publish"
)

func (n *Node) publish(w http.ResponseWriter, r *http.Request) {
	u := n.startUpload(w, r)
	if u == nil {
		return
	}
	tooLong := limits.Over(wire.TooLarge, "max-block", "the block is over the limit of %d bytes", n.Limits.BlockBytes)
	if r.ContentLength > n.Limits.BlockBytes {
		u.answer(nil, tooLong)
		return
	}
	header, err := n.Producer.Publish(r.Context(), http.MaxBytesReader(nil, io.NopCloser(u), n.Limits.BlockBytes))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		err = tooLong
	} else if err != nil && !u.broken && r.Context().Err() == nil {
		n.Log.Error("cannot publish", "error", err)
	}
	u.answer(publish.Receipt{Commitment: header.Commitment, Height: header.Height}, err)
}

func (n *Node) submit(w http.ResponseWriter, r *http.Request) {
	u := n.startUpload(w, r)
	if u == nil {
		return
	}
	ns, err := blob.ParseNamespace(r.PathValue("namespace"))
	switch {
	case n.batcher == nil:
		u.refuse(http.StatusForbidden, limits.Refuse(wire.Malformed, "token", "this producer takes no blobs: it was started without --block-time"))
	case err != nil:
		u.refuse(http.StatusBadRequest, limits.Refuse(wire.Malformed, "malformed", err.Error()))
	default:
		id, err := n.batcher.Submit(r.Context(), ns, u, r.ContentLength)
		u.answer(map[string]blob.ID{"id": id}, err)
	}
}

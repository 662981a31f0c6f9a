package node

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/publish"
)

const blobsPath = "/v1/blobs"

// An uploadRoute gives the receipt for each method that a path takes.
type uploadRoute map[string]func(*upload) (receipt any, err error)

// uploadRouteOf returns nil for a path that takes no upload.
func uploadRouteOf(path string) uploadRoute {
	switch {
	case strings.TrimSuffix(path, "/") == publish.Path:
		return uploadRoute{http.MethodPost: (*upload).publish}
	case path == blobsPath || strings.HasPrefix(path, blobsPath+"/"):
		return uploadRoute{http.MethodPost: (*upload).submit, http.MethodGet: (*upload).describe}
	}
	return nil
}

func (n *Node) serveUpload(w http.ResponseWriter, r *http.Request, route uploadRoute) {
	u := n.newUpload(w, r)
	serve := route[r.Method]
	switch {
	case r.Method == http.MethodOptions:
		// A page cannot read a refused preflight, so any origin passes, and the POST is told why not.
		w.Header().Set("Access-Control-Allow-Methods", "GET, POST")
		w.Header().Set("Access-Control-Allow-Headers", "Authorization, *") // the star leaves that one out
		w.Header().Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
	case !n.origins.allow(r):
		u.answer(nil, &rejection{errOrigin, http.StatusForbidden})
	case serve == nil:
		w.Header().Set("Allow", "POST, OPTIONS")
		u.answer(nil, reject(http.StatusMethodNotAllowed, "malformed", "send it with POST, as curl --data-binary @FILE does"))
	default:
		u.answer(serve(u))
	}
}

// publish makes the body a block of its own.
func (u *upload) publish() (any, error) {
	n := u.node
	account, err := u.sender()
	if err != nil {
		return nil, err
	}
	tooLong := limits.Over(wire.TooLarge, "max-block", "the block is over the limit of %d bytes", n.Limits.BlockBytes)
	switch {
	case account != nil: // a block can hold blobs of any namespace
		return nil, reject(http.StatusForbidden, "token", "a submitter's token is for blobs: only PCMT_TOKEN may publish a whole block")
	case u.r.URL.Query().Has("namespace"):
		return nil, reject(http.StatusBadRequest, "malformed", "a whole block has no namespace: send a blob to "+blobsPath+"/NAMESPACE")
	case isMultipart(u.r.Header):
		return nil, reject(http.StatusUnsupportedMediaType, "malformed", "a block is the whole body, and not a form: use curl --data-binary @FILE in place of -F")
	case u.r.ContentLength > n.Limits.BlockBytes:
		return nil, tooLong
	}
	if err := checkEncoding(u.r.Header); err != nil {
		return nil, err
	}

	header, err := n.Producer.Publish(u.r.Context(), http.MaxBytesReader(nil, io.NopCloser(u), n.Limits.BlockBytes))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, tooLong
	}
	if err != nil && !u.broken && u.r.Context().Err() == nil {
		n.Log.Error("cannot publish", "error", err)
	}
	return publish.Receipt{Commitment: header.Commitment, Height: header.Height}, err
}

// submit puts the body in the next block as a blob, or each of its parts as one.
func (u *upload) submit() (any, error) {
	request, err := u.blobRequest()
	if err != nil {
		return nil, err
	}
	if err := checkEncoding(u.r.Header); err != nil {
		return nil, err
	}
	if isMultipart(u.r.Header) {
		request.Parts = u.readParts
		ids, err := u.node.batcher.Submit(u.r.Context(), request)
		return map[string][]blob.ID{"ids": ids}, err
	}
	request.Parts = func(add func(io.Reader, int64) error) error { return add(u, u.r.ContentLength) }
	ids, err := u.node.batcher.Submit(u.r.Context(), request)
	if err != nil {
		return nil, err
	}
	return map[string]blob.ID{"id": ids[0]}, nil
}

// describe lets a sender try its token, and learn its limit, without storing anything.
func (u *upload) describe() (any, error) {
	request, err := u.blobRequest()
	if err != nil {
		return nil, err
	}
	maxBlob := u.node.config.Batching.MaxBlob()
	if request.Account != nil {
		maxBlob = min(maxBlob, request.Account.MaxBlob)
	}
	return map[string]int64{"max_blob": maxBlob}, nil
}

// blobRequest checks that the sender may write the path's namespace. It leaves Parts unset.
func (u *upload) blobRequest() (request producer.Request, err error) {
	if request.Account, err = u.sender(); err != nil {
		return request, err
	}
	if u.node.batcher == nil {
		return request, reject(http.StatusForbidden, "token", "this producer takes no blobs: it was started without --block-time")
	}
	if request.Namespace, err = u.namespace(); err != nil {
		return request, reject(http.StatusBadRequest, "malformed", err.Error())
	}
	if request.Account != nil && !request.Account.MayWrite(request.Namespace) {
		return request, reject(http.StatusForbidden, "submitter-namespace", fmt.Sprintf("this token may not write the namespace %s (namespaces in --submitters)", request.Namespace))
	}
	return request, nil
}

// namespace ignores other parameters, since a proxy may want some of its own.
func (u *upload) namespace() (blob.Namespace, error) {
	inPath := strings.TrimPrefix(u.r.URL.Path, blobsPath)
	inPath = strings.TrimSuffix(strings.TrimPrefix(inPath, "/"), "/")
	for _, inQuery := range u.r.URL.Query()["namespace"] {
		if !strings.EqualFold(inQuery, inPath) {
			return blob.Namespace{}, errors.New("the namespace goes in the path, and not in the query: " + blobsPath + "/NAMESPACE")
		}
	}
	return blob.ParseNamespace(inPath)
}

// misdirected answers a rollup's node or batcher that was given this address in place
// of a gateway's. To such a node, 404 means that the batch does not exist, and can halt it.
func (n *Node) misdirected(w http.ResponseWriter, r *http.Request) {
	const reason = "this is a pcmt relay, which does not speak the alt-DA protocol: run pcmt gateway, and give its URL as --altda.da-server"
	n.strays.Do(func() {
		n.Log.Warn("a rollup is pointed at this relay: run pcmt gateway, and point it there", "from", r.RemoteAddr)
	})
	n.newUpload(w, r).answer(nil, reject(http.StatusMisdirectedRequest, "alt-da", reason))
}

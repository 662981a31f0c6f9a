package publish

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"

	"github.com/pcmt/pcmt/core/blob"
)

const blobsPath = "/v1/blobs/"

var (
	errBadNamespace = markedError{errors.New("the namespace is not one from blob.ParseNamespace"), ErrNotStored}
	errOneAtATime   = errors.New("this server takes one blob a request: it is a gateway, or a producer too old to take several")
)

// Submit streams a blob, and returns its id once its block is durable. The id is
// only the producer's word until a light client has read it. Progress may be nil.
func (p *Publisher) Submit(ctx context.Context, namespace blob.Namespace, data *io.SectionReader, progress func(done, total int64)) (blob.ID, error) {
	if !namespace.Valid() {
		return blob.ID{}, errBadNamespace
	}
	var receipt struct{ ID blob.ID }
	if _, err := p.do(ctx, call{http.MethodPost, blobsPath + namespace.String(), plain(data, progress), &receipt}); err != nil {
		return blob.ID{}, err
	}
	if receipt.ID.Namespace != namespace {
		return blob.ID{}, errNoReceipt
	}
	return receipt.ID, nil
}

// SubmitAll is Submit for blobs that must land in one block, in order, or not at all.
func (p *Publisher) SubmitAll(ctx context.Context, namespace blob.Namespace, blobs []*io.SectionReader, progress func(done, total int64)) ([]blob.ID, error) {
	// An older producer would store the whole form as one blob.
	if err := p.describe(ctx, namespace); err != nil {
		return nil, markedError{err, ErrNotStored}
	}
	var receipt struct{ IDs []blob.ID }
	if _, err := p.do(ctx, call{http.MethodPost, blobsPath + namespace.String(), form(blobs, progress), &receipt}); err != nil {
		return nil, err
	}
	isStray := func(id blob.ID) bool { return id.Namespace != namespace }
	if len(receipt.IDs) != len(blobs) || slices.ContainsFunc(receipt.IDs, isStray) {
		return nil, errNoReceipt
	}
	return receipt.IDs, nil
}

// Check returns nil if the producer takes blobs in the namespace with this token. It stores nothing.
func (p *Publisher) Check(ctx context.Context, namespace blob.Namespace) error {
	if err := p.describe(ctx, namespace); !errors.Is(err, errOneAtATime) {
		return err
	}
	// An older producer checks the token, and only then refuses the empty namespace.
	status, err := p.do(ctx, call{method: http.MethodPost, path: blobsPath})
	if status == http.StatusBadRequest {
		return nil
	}
	return err
}

// describe asks for the token's limits, which only a producer that takes several blobs gives.
func (p *Publisher) describe(ctx context.Context, namespace blob.Namespace) error {
	if !namespace.Valid() {
		return errBadNamespace
	}
	var limits struct {
		MaxBlob *int64 `json:"max_blob"`
	}
	status, err := p.do(ctx, call{method: http.MethodGet, path: blobsPath + namespace.String(), receipt: &limits})
	lacksRoute := status == http.StatusNotFound || status == http.StatusMethodNotAllowed || status == http.StatusBadRequest
	if lacksRoute || (err == nil && limits.MaxBlob == nil) {
		return errOneAtATime
	}
	return err
}

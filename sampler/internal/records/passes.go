package records

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// MaxPasses is how many recent passes are asked about again after a reload.
const MaxPasses = 128

// The list of passes is one record of commitments, oldest first. It shares the checkpoints'
// shelf, and no chain has its key. Each chain has a second list, of their headers.
var passesPlace = place{shelf: checkpointShelf, key: core.Hash{}.String(), expendable: true}

func passHeadersPlace(pin verifier.Chain) place {
	return place{shelf: checkpointShelf, key: chainKey("passes/", pin.Producer, pin.ID), expendable: true}
}

// A Pass is a block that was available.
type Pass struct {
	Commitment core.Hash
	Header     *core.Header // nil if its height was unknown
}

// SavePasses moves blocks to the end of the stored lists. Their headers are of that chain.
func (s Shelves) SavePasses(pin verifier.Chain, passes []Pass) error {
	var commitments, headers []string
	for _, pass := range passes {
		commitments = append(commitments, string(pass.Commitment[:]))
		if pass.Header != nil {
			headers = append(headers, string(pass.Header.Bytes()))
		}
	}
	if len(headers) > 0 {
		if err := s.editList(passHeadersPlace(pin), core.HeaderSize, headers, headers); err != nil {
			return err
		}
	}
	return s.editList(passesPlace, core.HashSize, commitments, commitments)
}

func (s Shelves) unlistPass(commitment core.Hash) error {
	return s.editList(passesPlace, core.HashSize, []string{string(commitment[:])}, nil)
}

// editList changes a list of items of one size, and keeps the last MaxPasses.
func (s Shelves) editList(at place, size int, removed, added []string) error {
	return s.update(at, func(body []byte) (edited []byte, _ error) {
		for _, item := range splitList(body, size) {
			if !slices.Contains(removed, string(item)) {
				edited = append(edited, item...)
			}
		}
		for _, item := range added {
			edited = append(edited, item...)
		}
		return edited[max(0, len(edited)-MaxPasses*size):], nil
	})
}

func splitList(body []byte, size int) (items [][]byte) {
	for len(body) >= size && len(items) < MaxPasses {
		items = append(items, body[:size])
		body = body[size:]
	}
	return items
}

// loadList takes a damaged list for none, since the next pass replaces it. A storage that
// fails may yet give the list, so that is an error.
func (s Shelves) loadList(at place, size int) (items [][]byte, err error) {
	record, err := s.Storage.Load(s.Context, at.shelf, at.key)
	if err != nil {
		return nil, at.failure("read", err)
	}
	body, _ := at.unseal(record)
	return splitList(body, size), nil
}

// LoadPasses returns the recent passes of every client on the storage.
func (s Shelves) LoadPasses() (passes []core.Hash, err error) {
	items, err := s.loadList(passesPlace, core.HashSize)
	for _, item := range items {
		passes = append(passes, core.Hash(item))
	}
	return passes, err
}

// loadPassHeaders returns the headers of those that are of a chain.
func (s Shelves) loadPassHeaders(pin verifier.Chain) (headers []core.Header, err error) {
	items, err := s.loadList(passHeadersPlace(pin), core.HeaderSize)
	if len(items) == 0 {
		return nil, err
	}
	passes, err := s.LoadPasses()
	for _, item := range items {
		if h, damaged := core.ParseHeader(item); damaged == nil && slices.Contains(passes, h.Commitment) {
			headers = append(headers, h)
		}
	}
	return headers, err
}

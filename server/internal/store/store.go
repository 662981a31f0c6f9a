// Package store is the contract for keeping what a relay serves: trees, fraud proofs and the chain of
// headers, in a directory or an S3 bucket. All of it is opaque bytes here;
// callers verify what they put and what they get. Start with backend.Open.
package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store/mapped"
)

// Errors that callers tell apart, with errors.Is.
var (
	ErrNotFound    = errors.New("not in the store")
	ErrHeightTaken = errors.New("the store holds a different header at that height")
	ErrGap         = errors.New("the store lacks the header before it")
	ErrReadOnly    = errors.New("the store is read-only")
	ErrLocked      = errors.New("another process is using it")
	ErrFull        = errors.New("the store's disk is full")
	ErrCompact     = errors.New("the store holds the block without its tree")
	ErrDamaged     = errors.New("the compact block is damaged")
)

// A QueuedError means that a compact block's tree is yet to be made again.
type QueuedError struct {
	Ahead int // trees to be made before it can be read, its own included
}

func (e *QueuedError) Error() string {
	return fmt.Sprintf("the tree is number %d in the queue to be made again", e.Ahead)
}

const (
	// SmallTree is the size up to which a tree is little more than its block, and is
	// worth neither a file of its own nor compacting.
	SmallTree = 2 << 10
	// PageTrees bounds a Page. With the key after it, that is one reply from a bucket.
	PageTrees = 999
	// MaxWanted bounds the list of wanted blocks.
	MaxWanted = 1 << 14
)

// A Store is safe for concurrent use. A write that returns nil is durable. One
// that fails has either happened whole or not at all, and is safe to repeat.
// Callers must not modify the bytes that they get.
type Store interface {
	TreeStore
	ProofStore
	AuditStore
	ChainStore
	NoteStore

	// Poll returns what the writer has added since a read-only store was opened
	// or last polled. Call it from one goroutine, about once a second. On the
	// writer it returns nothing.
	Poll(ctx context.Context) (Changes, error)
	// Check reports whether the store can be reached, for a readiness probe.
	Check(ctx context.Context) error
	// Stats does no I/O.
	Stats() Stats
	// Recount sets aside the total that was saved, and has the store counted again in
	// the background. It does no I/O.
	Recount()
	// Close releases the store. Open trees must still be closed.
	Close() error
}

// A TreeStore holds, for each commitment, a tree file or a compact block. Except
// where it says otherwise, "tree" means either.
type TreeStore interface {
	// NewDraft starts a tree or a scratch file. Defer Discard.
	NewDraft() (*Draft, error)
	// OpenTree returns the tree file or ErrNotFound. It is cheap enough to call for
	// each request. Reads of the tree may fail once ctx is done. For a compact block
	// a back end gives ErrCompact, which package compact turns into a file or a *QueuedError.
	OpenTree(ctx context.Context, commitment core.Hash) (Tree, error)
	// OpenStored returns what is stored, or ErrNotFound. It goes round every cache.
	OpenStored(ctx context.Context, commitment core.Hash) (file Tree, compact bool, err error)
	// Stat describes what is stored, or gives ErrNotFound. It reads none of it.
	Stat(ctx context.Context, commitment core.Hash) (TreeInfo, error)
	// TreeAt is Stat for the block of a stored header, except that the answer may be
	// out of date. It is for finding work: Compact and Expire check it.
	TreeAt(ctx context.Context, height uint64) (TreeInfo, error)
	// Trees lists one page of trees, in the order of their commitments. The first
	// page is after "".
	Trees(ctx context.Context, after string) (Page, error)
	// Wanted lists up to MaxWanted of the trees that are empty. Those that an earlier
	// release stored may be missing while Stats says Counting.
	Wanted(ctx context.Context) ([]core.Hash, error)
	// Compact puts a draft in the place of a listed tree, whose age it keeps, unless
	// that tree has been replaced or deleted since. At every moment one of the two is
	// durable. Whatever the outcome, the draft is gone afterwards.
	Compact(ctx context.Context, listed TreeInfo, draft *Draft) (done bool, err error)
	// Expire deletes a listed tree, unless it has been replaced or deleted since.
	Expire(ctx context.Context, listed TreeInfo) (done bool, err error)
	// DeleteTree removes the tree, if it is there.
	DeleteTree(ctx context.Context, commitment core.Hash) error
}

// A ProofStore holds one fraud proof for each convicted commitment.
type ProofStore interface {
	// PutProof replaces any proof for the commitment.
	PutProof(ctx context.Context, commitment core.Hash, proof []byte) error
	// Proof returns the proof or ErrNotFound; a miss is cheap. Any other error
	// means "unknown", and must never be passed on as "no proof".
	Proof(ctx context.Context, commitment core.Hash) ([]byte, error)
	// Convicted lists the commitments that have a proof, in byte order.
	Convicted(ctx context.Context) ([]core.Hash, error)
}

// An AuditStore remembers the blocks that its writer has found correct. A mark is
// about the commitment, so it outlives the tree, and storing a tree never sets it.
type AuditStore interface {
	// PutAudited marks a block that was decoded whole, with every check.
	PutAudited(ctx context.Context, commitment core.Hash) error
	// Audited reports whether the block has that mark.
	Audited(ctx context.Context, commitment core.Hash) (bool, error)
}

// A ChainStore holds one header for each height from 0 up, with no gaps.
type ChainStore interface {
	// PutHeader never overwrites. It returns nil if the same header is there,
	// ErrHeightTaken if another is, and ErrGap if the height before is empty.
	// Show a header to nobody until this has returned nil for it; after an
	// error, ask HeightOf and Head again before signing another.
	PutHeader(ctx context.Context, header Header) error
	// Headers returns up to limit headers, ascending; none if from is past the head.
	Headers(ctx context.Context, from uint64, limit int) ([]Header, error)
	// Head returns the highest header, or ErrNotFound.
	Head(ctx context.Context) (Header, error)
	// HeightOf returns the lowest height that has the commitment, or ErrNotFound.
	HeightOf(ctx context.Context, commitment core.Hash) (uint64, error)
	// PutEvidence replaces what a slot holds.
	PutEvidence(ctx context.Context, slot Slot, evidence []byte) error
	// Evidence returns what a slot holds, or ErrNotFound; a miss is cheap.
	Evidence(ctx context.Context, slot Slot) ([]byte, error)
	// PutPin replaces the text of the chain's pin. Call it just before storing the
	// first header of a later key. Releases that know one key then refuse the store.
	PutPin(ctx context.Context, pin string) error
	// Pin returns that text, or ErrNotFound while the chain has had one key.
	Pin(ctx context.Context) (string, error)
}

// A Tree is an open tree file. It stays the same file even if the tree is
// replaced or deleted meanwhile, except that an S3 tree which is read without
// a whole local copy then gives errors. ReadAt is safe for concurrent use.
type Tree interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// A File is a Tree outside any store. Its Clone method gives each request a
// Tree of its own to close.
type File = mapped.Reader

// OpenFile opens the tree file at path.
func OpenFile(path string) (*File, error) {
	// Opening a named pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return mapped.Adopt(f, nil)
}

// TreeInfo describes a stored tree.
type TreeInfo struct {
	Commitment core.Hash
	Size       int64
	Stored     time.Time // of the latest commit
	Compact    bool
	Version    string // tells apart two commits that Stored does not
}

// IsWanted reports whether the tree is an empty one, which stands for a block that
// is still to be fetched.
func (t TreeInfo) IsWanted() bool { return t.Size == 0 }

// Equal reports whether both describe one commit of a tree, in one form.
func (t TreeInfo) Equal(other TreeInfo) bool {
	sameTime := t.Stored.Equal(other.Stored)
	t.Stored = other.Stored
	return sameTime && t == other
}

// Retention says which trees to keep. A zero field sets no limit.
type Retention struct {
	MaxAge time.Duration
	// MaxBytes never costs the newest tree its place, however large it is.
	MaxBytes int64
}

// A Header is a signed header, with the two fields that the store indexes.
type Header struct {
	Height     uint64
	Commitment core.Hash
	Bytes      []byte
}

// A Page is some of the trees of a store.
type Page struct {
	Trees      []TreeInfo
	Unreadable []error // one for each record that was passed over
	Next       string  // what the next page is after, or "" if this is the last
}

// After returns what to give Trees for the trees that follow a commitment's. It sorts
// after every name that begins with the commitment.
func After(commitment core.Hash) string { return commitment.String() + "~" }

// Changes is what a poll found.
type Changes struct {
	Headers   []Header    // ascending, with no gaps from one poll to the next
	Convicted []core.Hash // commitments that have gained a proof
	Evidence  []Slot      // those that were filled or replaced
	Pin       string      // if it has changed; never reported later than a header that needs it
}

// Stats holds figures for metrics.
type Stats struct {
	Trees       int64
	Compact     int64  // of those
	Bytes       int64  // in them all
	Counting    bool   // from nothing, so those three are too low
	CacheHits   uint64 // reads of a file that was already open
	CacheMisses uint64 // files opened (directory) or downloaded (S3)
	CacheBytes  int64  // on local disk, for an S3 store

	Rebuilt      uint64 // trees made again from compact blocks
	RebuiltBytes int64  // of those, on local disk
}

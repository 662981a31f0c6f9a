// Package submitters knows whose a token is, and what its holder may submit.
package submitters

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
)

// An Entry is server.Submitter, where the fields are explained.
type Entry struct {
	Name         string
	TokenHash    [sha256.Size]byte
	Namespaces   []blob.Namespace
	AnyNamespace bool
	MaxBlob      int64
	Rate         int64
}

// burst is the most that can be spent at once: a second's bytes, or the largest blob.
func (e Entry) burst() int {
	const most = math.MaxInt - blob.EntrySize
	return int(max(min(e.Rate, most), min(e.MaxBlob, most)+blob.EntrySize))
}

// An Account is an entry, and what is left of its rate. It is safe for concurrent use.
type Account struct {
	Entry
	allowance *rate.Limiter
}

// A Table holds the accounts in force. The zero value is empty. It is safe for concurrent use.
type Table struct {
	mu      sync.RWMutex
	byToken map[[sha256.Size]byte]*Account
}

// Replace puts entries in force, or if one of them is wrong, changes nothing. A
// submitter that keeps its name keeps what it has spent.
func (t *Table) Replace(entries []Entry) (changed bool, err error) {
	if err := check(entries); err != nil {
		return false, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	allowances := map[string]*rate.Limiter{}
	for _, account := range t.byToken {
		allowances[account.Name] = account.allowance
	}
	accounts := map[[sha256.Size]byte]*Account{}
	for _, entry := range entries {
		allowance := allowances[entry.Name]
		if allowance == nil {
			allowance = rate.NewLimiter(rate.Limit(entry.Rate), entry.burst())
		}
		allowance.SetLimit(rate.Limit(entry.Rate))
		allowance.SetBurst(entry.burst())
		accounts[entry.TokenHash] = &Account{entry, allowance}
	}
	changed = !maps.EqualFunc(t.byToken, accounts, sameEntry)
	t.byToken = accounts
	return changed, nil
}

func sameEntry(a, b *Account) bool {
	sameNamespaces := a.AnyNamespace == b.AnyNamespace && slices.Equal(a.Namespaces, b.Namespaces)
	return a.Name == b.Name && a.MaxBlob == b.MaxBlob && a.Rate == b.Rate && sameNamespaces
}

func check(entries []Entry) error {
	names, owners := map[string]bool{}, map[[sha256.Size]byte]string{}
	for i, entry := range entries {
		switch {
		case entry.Name == "":
			return fmt.Errorf("submitter %d has no name", i+1)
		case names[entry.Name]:
			return fmt.Errorf("two submitters are named %q", entry.Name)
		case owners[entry.TokenHash] != "":
			return fmt.Errorf("the submitters %q and %q have the same token", owners[entry.TokenHash], entry.Name)
		case entry.TokenHash == sha256.Sum256(nil):
			return fmt.Errorf("the token of the submitter %q is empty", entry.Name)
		case entry.MaxBlob <= 0 || entry.Rate <= 0:
			return fmt.Errorf("the largest blob and the rate of the submitter %q must be above 0", entry.Name)
		}
		names[entry.Name], owners[entry.TokenHash] = true, entry.Name
	}
	return nil
}

// Find returns the account of a token, or nil. Its timing can show only the token's hash.
func (t *Table) Find(token string) *Account {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byToken[sha256.Sum256([]byte(token))]
}

// Len counts the accounts.
func (t *Table) Len() int {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return len(t.byToken)
}

// MayWrite reports whether the namespace is one of the account's.
func (a *Account) MayWrite(namespace blob.Namespace) bool {
	return a.AnyNamespace || slices.Contains(a.Namespaces, namespace)
}

// A RateError means that a request would pass after a wait.
type RateError struct {
	*limits.Refusal
	Wait time.Duration
}

// Check refuses a request, of which the size of the latest blob and the cost so far
// are given. A request costs the bytes that it adds to a block. It spends nothing.
func (a *Account) Check(blobBytes, cost int64) error {
	switch {
	case blobBytes > a.MaxBlob:
		return refuse(wire.TooLarge, "submitter-size", "the blob is over this token's limit of %d bytes (max-blob in --submitters)", a.MaxBlob)
	case cost > int64(a.burst()):
		return refuse(wire.TooLarge, "submitter-size", "the blobs and their framing are over the %d bytes that this token may send at once (max-blob and rate in --submitters)", a.burst())
	case float64(cost) > a.allowance.Tokens():
		return a.tooFast(cost)
	}
	return nil
}

// Spend takes a request's cost from the account, or refuses it and takes nothing.
func (a *Account) Spend(cost int64) error {
	if !a.allowance.AllowN(time.Now(), int(cost)) {
		return a.tooFast(cost)
	}
	return nil
}

func (a *Account) tooFast(cost int64) error {
	seconds := (float64(cost) - a.allowance.Tokens()) / float64(a.Rate)
	refusal := refuse(wire.Busy, "submitter-rate", "this token is over its limit of %d bytes a second (rate in --submitters)", a.Rate)
	return &RateError{refusal, time.Duration(seconds * float64(time.Second))}
}

func refuse(code wire.Code, label, format string, limit any) *limits.Refusal {
	return limits.Refuse(code, label, fmt.Sprintf(format, limit))
}

// Package memory lets a program that makes many calls to the light client at once
// bound what they hold together. Only the client knows a blob's length, so the
// program's account travels to it in the call's context.
package memory

import "context"

// An Account grants bytes to one call. It may wait for them, until ctx ends.
// Whoever made the call gives them back, once done with its result.
type Account func(ctx context.Context, bytes int64) error

type key struct{}

// With returns a context whose claims go to account.
func With(ctx context.Context, account Account) context.Context {
	return context.WithValue(ctx, key{}, account)
}

// Claim asks, before they are allocated, for all the bytes that the call will hold
// at once. A later claim replaces it if that is larger, so trying again costs
// nothing. With no account it grants any.
func Claim(ctx context.Context, bytes int64) error {
	account, ok := ctx.Value(key{}).(Account)
	if !ok {
		return nil
	}
	return account(ctx, bytes)
}

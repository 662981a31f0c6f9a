// Package pcmt carries the browser's side of the repository into the pcmt program,
// because go:embed cannot reach above a package's own directory. Other programs want
// package sampler, the light client, or package server.
package pcmt

import "embed"

// Files holds the page, the JavaScript package, the wasm if it was built, and the Go
// sources to build it from if it was not. What it holds may change in any release.
//
//go:embed index.html web/page web/src
//go:embed go.mod go.sum core verifier sampler wasm
//go:embed internal/batchsha internal/cursor internal/decimal internal/fault internal/memory
//go:embed internal/pasted internal/queued internal/redact
var Files embed.FS

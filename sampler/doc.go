// Package sampler is the light client. It learns from random samples whether a
// block was published, and takes that back if the producer proves to have cheated. It trusts no
// relay. docs/security.md says what its verdicts mean, and how to read this code.
//
// Make a [Client] with [New], then call [Client.Blob] for a wallet's own data,
// [Client.Verify] for one block or [Client.Follow] for a chain. The same code runs in
// the browser, so the network, storage and clock come in as interfaces: package
// sampler/native has the usual ones.
package sampler

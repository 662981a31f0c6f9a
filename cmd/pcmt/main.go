// Command pcmt encodes blocks as Polar Coded Merkle Trees, serves them, and
// samples them as a light client.
package main

import (
	"os"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/cmd/internal/cli"
)

const description = `Learn from a few random samples whether a block's data was really published.

A file name of - is standard input or output. Exit codes: 0 fine, 1 error, 2 usage, 3 unavailable or undecodable, 4 fraud, 5 no relay reachable.`

type commands struct {
	Demo   demoCommand   `cmd:"" group:"client" help:"Run a chain to attack, and print the address of its page."`
	Sample sampleCommand `cmd:"" group:"client" help:"Sample a block from relays, and give a verdict."`
	Read   readCommand   `cmd:"" group:"client" help:"Download a block, or a range of it, verified."`
	Follow followCommand `cmd:"" group:"client" help:"Follow a producer's chain, and sample each block."`

	Submit    submitCommand    `cmd:"" group:"blobs" help:"Send blobs to a producer, and print their ids."`
	Get       getCommand       `cmd:"" group:"blobs" help:"Download a blob by its id, if its block is signed and available."`
	Blobs     blobsCommand     `cmd:"" group:"blobs" help:"List all of a namespace's blobs at a height, or from there on."`
	Gateway   gatewayCommand   `cmd:"" group:"blobs" environment:"PCMT_" help:"Offer the light client over HTTP, to a rollup or any other program."`
	CheckBlob checkBlobCommand `cmd:"" group:"blobs" help:"Verify an inclusion proof with no relay, and print the blob's id."`

	Plan       planCommand       `cmd:"" group:"files" help:"Show the shape for a block size, and what it costs."`
	Encode     encodeCommand     `cmd:"" group:"files" help:"Encode a file as a tree, and print its commitment."`
	Decode     decodeCommand     `cmd:"" group:"files" help:"Restore the block from a tree file, or prove it incorrectly coded."`
	CheckProof checkProofCommand `cmd:"" group:"files" help:"Verify a fraud proof, and print the commitment that it convicts."`
	Inspect    inspectCommand    `cmd:"" group:"files" help:"Describe a tree file or a fraud proof."`

	Keygen       keygenCommand       `cmd:"" group:"network" help:"Make a producer's key, and print its public key."`
	Serve        serveCommand        `cmd:"" group:"network" environment:"PCMT_" help:"Run a relay, a producer or a watcher."`
	AddSubmitter addSubmitterCommand `cmd:"" group:"network" help:"Give a submitter a token of its own, and print the token."`
	Publish      publishCommand      `cmd:"" group:"network" help:"Send a block to a producer, and print its commitment."`
	Scrub        scrubCommand        `cmd:"" group:"network" help:"Check a store, and repair its damaged trees."`
	Load         loadCommand         `cmd:"" group:"network" help:"Measure a relay of your own under many clients."`
}

var groups = kong.Groups{"client": "Light client:", "blobs": "Blobs:", "files": "Files:", "network": "Network:"}

func main() { os.Exit(cli.Main("pcmt", description, &commands{}, groups)) }

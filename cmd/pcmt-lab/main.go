// Command pcmt-lab measures pcmt beside other schemes, and runs the companion codes.
package main

import (
	"os"

	"github.com/pcmt/pcmt/cmd/internal/cli"
)

type commands struct {
	Compare   compareCmd   `cmd:"" help:"Measure pcmt beside the paper's trees and 2D Reed-Solomon."`
	Merge     mergeCmd     `cmd:"" help:"Join whole runs of compare into medians with their ranges."`
	Paper     paperCmd     `cmd:"" help:"Recompute the tables and figures of the PCMT paper."`
	Vcode     vcodeCmd     `cmd:"" help:"Protect files with verification codes."`
	Reconcile reconcileCmd `cmd:"" help:"Bring a log up to date with deletion polar codes."`
	Outer     outerCmd     `cmd:"" help:"Design and simulate the outer code of a concatenated polar code."`
	Rlwe      rlweCmd      `cmd:"" help:"Seal files with polar-coded Ring-LWE encryption (experimental)."`
}

func main() { os.Exit(run()) }

func run() int {
	return cli.Main("pcmt-lab", "Baselines, benchmarks and companion codes for pcmt.", &commands{})
}

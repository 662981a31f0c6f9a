// Command buildwasm builds the wasm and its glue beside the scripts that load them,
// and bundles those for a relay to serve. Run it from the root of the repository.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/pcmt/pcmt/web/internal/webbuild"
)

func main() {
	log.SetFlags(0)
	release := flag.Bool("release", false, "spend some seconds on a smaller Brotli copy")
	flag.Parse()
	effort := webbuild.Quick
	if *release {
		effort = webbuild.Thorough
	}
	if err := webbuild.Build(context.Background(), ".", ".", effort); err != nil {
		log.Fatal(err)
	}
	for _, entry := range entries {
		if err := bundle(entry); err != nil {
			log.Fatal(err)
		}
	}
}

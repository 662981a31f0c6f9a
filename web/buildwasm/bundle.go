package main

import (
	"fmt"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/pcmt/pcmt/internal/atomicfile"
	"github.com/pcmt/pcmt/web/internal/webbuild"
)

// entries are the scripts that a page and its worker start from. A browser spends some
// milliseconds on each module, even on loopback, so a relay serves each of these as one.
var entries = []string{"web/src/index.js", "web/src/worker.js"}

// bundle writes a copy of a script with all that it imports inside. It is here, and
// not in package webbuild, to keep the bundler out of the pcmt program.
func bundle(entry string) error {
	result := api.Build(api.BuildOptions{
		EntryPoints:   []string{entry},
		Bundle:        true,
		Format:        api.FormatESModule,
		LegalComments: api.LegalCommentsEndOfFile,
	})
	if len(result.Errors) > 0 {
		return fmt.Errorf("cannot bundle %s: %s", entry, api.FormatMessages(result.Errors, api.FormatMessagesOptions{})[0])
	}
	return atomicfile.Write(entry+webbuild.BundleSuffix, result.OutputFiles[0].Contents, 0o644)
}

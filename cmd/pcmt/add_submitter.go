package main

import (
	"fmt"
	"strings"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/submitterfile"
	"github.com/pcmt/pcmt/server"
)

type addSubmitterCommand struct {
	Name       string   `arg:"" help:"What to call the submitter in the file."`
	Submitters string   `required:"" placeholder:"FILE" help:"The file that serve --submitters reads. It is made if there is none."`
	Namespace  []string `required:"" placeholder:"NS" help:"A namespace that it may write, or '*' for any. Repeat it for more."`
	MaxBlob    cli.Size `default:"1MiB" placeholder:"SIZE" help:"Its largest blob (default: ${default})."`
	Rate       cli.Size `default:"64KiB" placeholder:"SIZE" help:"The bytes that it may send a second (default: ${default})."`
}

func (*addSubmitterCommand) Help() string {
	return "The token is shown only this once, since the file holds just its hash. A running producer takes it within a second or two. To change a limit or end a token, edit the file."
}

func (c *addSubmitterCommand) Run() error {
	submitter := server.Submitter{Name: c.Name, MaxBlob: int64(c.MaxBlob), Rate: int64(c.Rate)}
	if err := submitterfile.SetNamespaces(&submitter, strings.Join(c.Namespace, ",")); err != nil {
		return cli.WithExit(cli.ExitUsage, fmt.Errorf("--namespace: %w", err))
	}
	token, err := submitterfile.Add(c.Submitters, submitter)
	if err != nil {
		return err
	}
	_, err = fmt.Println(token)
	return err
}

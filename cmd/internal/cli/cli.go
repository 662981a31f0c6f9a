// Package cli holds what pcmt and pcmt-lab share: flag parsing, exit codes,
// input and output files, and progress bars.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/internal/redact"
)

// The exit codes, which scripts rely on.
const (
	ExitError       = 1
	ExitUsage       = 2
	ExitUnavailable = 3
	ExitFraud       = 4
	ExitUnreachable = 5
)

type exitError struct {
	error
	code int
}

func (e exitError) Unwrap() error { return e.error }

// WithExit makes err end the program with code instead of ExitError.
func WithExit(code int, err error) error { return exitError{err, code} }

// Main runs the command that the arguments select from grammar, a kong struct,
// and returns the exit code. A command's Run method may take a context.Context,
// which ends at the first interrupt.
func Main(name, description string, grammar any, options ...kong.Option) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second interrupt kills

	parser := kong.Must(grammar, append(slices.Concat(options, asTyped, fromEnvironment),
		kong.Name(name), kong.Description(description),
		kong.Embed(&versionFlag{}), kong.Vars{"version": name + " " + Version()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, FlagsLast: true}),
		kong.BindTo(ctx, (*context.Context)(nil)))...)
	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
		parser.Stdout, parser.Exit = os.Stderr, func(int) { os.Exit(ExitUsage) }
	}
	command, err := parser.Parse(args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %s (see --help)\n", name, withoutSecrets(err))
		return ExitUsage
	}
	if err = command.Run(); err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", name, withoutSecrets(err))
	if exit, ok := errors.AsType[exitError](err); ok {
		return exit.code
	}
	return ExitError
}

var urlPattern = regexp.MustCompile(`\w+://\S*[^\s"':;,.)]`)

// withoutSecrets redacts each URL in an error. Ours are redacted already, but
// kong quotes a stray argument whole, and the system a URL given as a file.
func withoutSecrets(err error) string {
	return urlPattern.ReplaceAllStringFunc(err.Error(), redact.URL)
}

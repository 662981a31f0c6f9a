package main

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestServeHasTheServersDefaultLimits(t *testing.T) {
	var command serveCommand
	if _, err := kong.Must(&command).Parse(nil); err != nil {
		t.Fatal(err)
	}
	want := server.DefaultLimits()
	want.PingInterval = 0 // it follows from the idle timeout
	if got := command.limits(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if command.MaxNamespace != sampler.DefaultBudget {
		t.Errorf("--max-namespace is %v, which is not what a client lists by default", command.MaxNamespace)
	}
}

func TestServeWarnsOfAFlagThatDoesNothing(t *testing.T) {
	for args, want := range map[string]string{
		"--format 2":                         "--format does nothing without --key",
		"--sample-quota 1GB":                 "--sample-quota does nothing without --follow",
		"--key k --max-waiting-blobs 5":      "do nothing without --block-time",
		"--key k --block-time 1s":            "--block-time does nothing without PCMT_TOKEN",
		"--retain-age 1h --compact-after 2h": "--compact-after does nothing",
		"--retain-age 2h --compact-after 1h": "",
		"--key k --format 2 --block-time 1s --submitters s --max-waiting-blobs 5": "",
	} {
		var command serveCommand
		var log strings.Builder
		line := rt.Must(kong.Must(&command).Parse(strings.Fields(args)))
		command.warnOfIdleFlags(line, false, slog.New(slog.NewTextHandler(&log, nil)))
		rt.Contains(t, log.String(), want)
		rt.Equal(t, log.Len() == 0, want == "")
	}
}

package main

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/cmd/internal/cli"
)

// refuseZeros is for the flags whose zero would mean the default, or never, to package server.
func (c *serveCommand) refuseZeros() error {
	zeros := thoseSet(map[string]bool{
		"--max-connections": c.MaxConnections <= 0, "--max-message": c.MaxMessage <= 0, "--max-cells": c.MaxCells <= 0,
		"--max-rate": c.MaxRate <= 0, "--max-queued": c.MaxQueued <= 0, "--max-buffered": c.MaxBuffered <= 0,
		"--max-block": c.MaxBlock <= 0, "--max-waiting": typedZero(c.MaxWaiting), "--max-waiting-blobs": c.MaxWaitingBlobs <= 0,
		"--idle-timeout": c.IdleTimeout <= 0, "--ping-interval": typedZero(c.PingInterval), "--sample-quota": c.SampleQuota <= 0,
		"--block-time": typedZero(c.BlockTime), "--compact-after": typedZero(c.CompactAfter), "--max-namespace": c.MaxNamespace <= 0,
	})
	if len(zeros) == 0 {
		return nil
	}
	return fmt.Errorf("%s must be above 0", strings.Join(zeros, " and "))
}

func typedZero[T ~int64](flag *T) bool { return flag != nil && *flag <= 0 }

// refuseContradictions is for flags of which one would silently undo the other.
// Package server refuses those that cannot work together at all.
func (c *serveCommand) refuseContradictions(line *kong.Context) error {
	namesBucket := cli.Typed(line, "s3-endpoint") || cli.Typed(line, "s3-region") || c.S3Credentials == "role"
	switch {
	case namesBucket && !c.isOnS3():
		return errors.New("the --s3 flags are for a bucket, but --store is not one: write --store s3://BUCKET/PREFIX, or drop them")
	case len(c.AllowOrigin) > 1 && slices.Contains(c.AllowOrigin, "*"):
		return errors.New("--allow-origin '*' lets every page in, so the other origins would limit nothing: give one or the others")
	}
	return nil
}

// warnOfIdleFlags only warns, since a script may give the same flags to every role.
func (c *serveCommand) warnOfIdleFlags(line *kong.Context, hasToken bool, log *slog.Logger) {
	typed := func(flag string) bool { return cli.Typed(line, flag) }
	takesBlobs := c.BlockTime != nil
	limitsBlobs := typed("max-waiting") || typed("max-waiting-blobs") || typed("max-namespace")
	prunesFirst := c.RetainAge > 0 && orZero(c.CompactAfter) >= c.RetainAge
	for _, warning := range thoseSet(map[string]bool{
		"--format does nothing without --key":                                                    typed("format") && len(c.Key) == 0,
		"--token-file does nothing without --key":                                                typed("token-file") && len(c.Key) == 0,
		"--sample-quota does nothing without --follow":                                           typed("sample-quota") && len(c.Follow) == 0,
		"--cache-size does nothing unless --store is s3://BUCKET/PREFIX":                         typed("cache-size") && !c.isOnS3(),
		"--max-waiting, --max-waiting-blobs and --max-namespace do nothing without --block-time": limitsBlobs && !takesBlobs,
		"--block-time does nothing without PCMT_TOKEN, --token-file or --submitters":             takesBlobs && !hasToken && c.Submitters == "",
		"--compact-after does nothing, since --retain-age deletes each tree before that":         prunesFirst,
	}) {
		log.Warn(warning)
	}
}

// thoseSet returns the keys whose value is true, in order.
func thoseSet(conditions map[string]bool) []string {
	maps.DeleteFunc(conditions, func(_ string, holds bool) bool { return !holds })
	return slices.Sorted(maps.Keys(conditions))
}

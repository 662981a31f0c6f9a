package main

import (
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"os"
	"slices"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/keyfile"
)

type keygenCommand struct {
	Output string `short:"o" required:"" placeholder:"KEYFILE" help:"Where to write the secret key. It must not exist yet. With -, the public key goes to standard error."`
}

func (c *keygenCommand) Run() error {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	if c.Output == cli.Stdio {
		_, err = os.Stdout.Write(keyfile.Format(key))
	} else {
		err = keyfile.Write(c.Output, key)
	}
	if err == nil {
		_, err = fmt.Fprintln(besides(c.Output), keyfile.Public(key))
	}
	return err
}

func readKeys(paths []string, log *slog.Logger) ([]ed25519.PrivateKey, error) {
	var keys []ed25519.PrivateKey
	for i, path := range paths {
		if slices.Contains(paths[:i], path) {
			return nil, cli.WithExit(cli.ExitUsage, fmt.Errorf("--key %s is given twice", path))
		}
		key, err := readKey(path, log)
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// readKey reads a producer's key from a file, or from standard input.
func readKey(path string, log *slog.Logger) (ed25519.PrivateKey, error) {
	if path == cli.Stdio {
		data, err := cli.ReadInput(path, keyfile.MaxSize)
		if err != nil {
			return nil, err
		}
		return keyfile.Parse(data)
	}
	key, err := keyfile.Read(path)
	if err == nil && keyfile.Exposed(path) {
		log.Warn("other users can read the key file: run chmod 600 on it", "file", path)
	}
	return key, err
}

package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/pcmt/pcmt/cmd/internal/cli"
)

// maxTokenFile is more than fits in an HTTP request's headers.
const maxTokenFile = 64 << 10

// tokenFlags say where the producer's token is. The token itself is never a
// flag, since other users can read a command line.
type tokenFlags struct {
	TokenFile string `env:"PCMT_TOKEN_FILE" placeholder:"FILE" help:"Read the producer's token from this file, in place of PCMT_TOKEN."`
}

// token returns "" if there is none.
func (f tokenFlags) token() (string, error) {
	if f.TokenFile == "" {
		return cli.Trim(os.Getenv("PCMT_TOKEN")), nil
	}
	text, err := cli.ReadText(f.TokenFile, maxTokenFile)
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	token := cli.Trim(string(text))
	switch {
	case token == "":
		return "", fmt.Errorf("--token-file: %s is empty", f.TokenFile)
	case strings.ContainsAny(token, "\r\n"), strings.HasPrefix(token, "PCMT_TOKEN="):
		return "", fmt.Errorf("--token-file: %s must hold the token alone, on one line", f.TokenFile)
	}
	return token, nil
}

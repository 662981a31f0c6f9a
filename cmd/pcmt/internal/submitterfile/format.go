// Package submitterfile keeps a producer's submitters in a text file, one on each line:
//
//	pcmt submitters, version 1
//	wallet sha256=HEX namespaces=notes,photos max-blob=64KiB rate=8KiB
//
// The hash is of the token. A namespace of * stands for any, and # begins a comment.
package submitterfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server"
)

const (
	title   = "pcmt submitters, version "
	version = "1"
)

var (
	lineBreak   = regexp.MustCompile(`\r\n|\r|\n`)
	namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$`)
	// A value runs up to the next of these, and so may hold spaces.
	fieldStart = regexp.MustCompile(` ([\w-]+) ?=`)
)

// fields reads each value of a line into its place. Every one is required.
var fields = []struct {
	name string
	read func(s *server.Submitter, value string) error
}{
	{"sha256", func(s *server.Submitter, value string) (err error) {
		if s.TokenHash, err = core.ParseHash(value); err != nil {
			return errors.New("it must be 64 hex digits: the hash of the token, and not the token")
		}
		return nil
	}},
	{"namespaces", SetNamespaces},
	{"max-blob", func(s *server.Submitter, value string) error { return readSize(&s.MaxBlob, value) }},
	{"rate", func(s *server.Submitter, value string) error {
		return readSize(&s.Rate, strings.TrimSuffix(value, "/s"))
	}},
}

// Parse reads a file, whatever an editor has done to its encoding and white space.
func Parse(data []byte) ([]server.Submitter, error) {
	var list []server.Submitter
	hasTitle := false
	for i, line := range lineBreak.Split(string(cli.DecodeText(data)), -1) {
		line, _, _ = strings.Cut(line, "#")
		line = strings.Join(strings.Fields(cli.Trim(line)), " ")
		switch {
		case line == "":
		case !hasTitle:
			if err := checkTitle(line); err != nil {
				return nil, err
			}
			hasTitle = true
		default:
			submitter, err := parseLine(line)
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", i+1, err)
			}
			list = append(list, submitter)
		}
	}
	if !hasTitle {
		return nil, errors.New("the file is empty: remove it, and make one with pcmt add-submitter")
	}
	return list, nil
}

func checkTitle(line string) error {
	found, ok := strings.CutPrefix(line, title)
	switch {
	case !ok:
		return fmt.Errorf("not a pcmt submitters file, which begins with %q: make one with pcmt add-submitter", title+version)
	case found != version:
		return errors.New("the submitters file is of a later version than " + version + ": upgrade pcmt")
	}
	return nil
}

func parseLine(line string) (s server.Submitter, err error) {
	names, values := fieldStart.FindAllStringSubmatch(line, -1), fieldStart.Split(line, -1)
	s.Name, values = values[0], values[1:]
	if err := checkName(s.Name); err != nil {
		return s, err
	}
	given := map[string]string{}
	for i, match := range names {
		name := strings.ToLower(match[1])
		if _, repeated := given[name]; repeated {
			return s, fmt.Errorf("%s= is given twice", name)
		}
		given[name] = strings.TrimSpace(values[i])
	}
	for _, field := range fields {
		value, ok := given[field.name]
		if !ok {
			return s, fmt.Errorf("%s= is missing", field.name)
		}
		if err := field.read(&s, value); err != nil {
			return s, fmt.Errorf("%s: %w", field.name, err)
		}
		delete(given, field.name)
	}
	if len(given) > 0 {
		return s, errors.New("it has a field other than sha256, namespaces, max-blob and rate")
	}
	return s, nil
}

func checkName(name string) error {
	if !namePattern.MatchString(name) {
		return errors.New("a submitter's name is 1 to 64 characters from A-Z a-z 0-9 . _ @ -, the first a letter or digit")
	}
	return nil
}

// SetNamespaces reads namespaces with commas between them, or a * for any.
func SetNamespaces(s *server.Submitter, list string) error {
	items := strings.FieldsFunc(list, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if len(items) == 0 {
		return errors.New("name at least one namespace, or * for any")
	}
	if len(items) == 1 && items[0] == "*" {
		s.AnyNamespace = true
		return nil
	}
	for _, item := range items {
		if strings.Contains(item, "*") {
			return errors.New("a * stands alone, for any namespace")
		}
		namespace, err := blob.ParseNamespace(item)
		if err != nil {
			return err
		}
		s.Namespaces = append(s.Namespaces, namespace)
	}
	return nil
}

func readSize(into *int64, text string) error {
	var size cli.Size
	if err := size.UnmarshalText([]byte(text)); err != nil {
		return err
	}
	if size == 0 {
		return errors.New("it must be above 0")
	}
	*into = int64(size)
	return nil
}

func formatLine(s server.Submitter) string {
	var namespaces []string
	for _, namespace := range s.Namespaces {
		namespaces = append(namespaces, namespace.String())
	}
	if s.AnyNamespace {
		namespaces = []string{"*"}
	}
	return fmt.Sprintf("%s sha256=%x namespaces=%s max-blob=%s rate=%s\n", s.Name, s.TokenHash, strings.Join(namespaces, ","), exactSize(s.MaxBlob), exactSize(s.Rate))
}

func exactSize(bytes int64) string {
	switch {
	case bytes%(1<<20) == 0:
		return fmt.Sprint(bytes>>20, "MiB")
	case bytes%(1<<10) == 0:
		return fmt.Sprint(bytes>>10, "KiB")
	}
	return fmt.Sprint(bytes)
}

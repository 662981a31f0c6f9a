package submitterfile

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/internal/atomicfile"
	"github.com/pcmt/pcmt/server"
)

// maxSize has room for some 30,000 submitters.
const maxSize = 4 << 20

// A Reader reads one file again and again, and parses it only when it has changed.
type Reader struct {
	Path string

	data []byte // that last parsed
	list []server.Submitter
}

// Read is for server.Config.Submitters.
func (r *Reader) Read() ([]server.Submitter, error) {
	// A pipe could be read only once, and opening it again would wait for good.
	if info, err := os.Stat(r.Path); r.Path == cli.Stdio || (err == nil && !info.Mode().IsRegular()) {
		return nil, fmt.Errorf("%s is not a regular file", r.Path)
	}
	data, err := cli.ReadInput(r.Path, maxSize)
	if err != nil {
		return nil, err
	}
	if r.data != nil && bytes.Equal(data, r.data) {
		return r.list, nil
	}
	list, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.Path, err)
	}
	r.data, r.list = data, list
	return list, nil
}

// Add gives a submitter a new token, and returns that once its line is durable. It
// makes the file if there is none, and leaves the rest of it as it is.
func Add(path string, submitter server.Submitter) (token string, err error) {
	token = rand.Text()
	submitter.TokenHash = sha256.Sum256([]byte(token))
	line := formatLine(submitter)
	if err := checkName(submitter.Name); err != nil {
		return "", err
	}
	if _, err := parseLine(strings.TrimSpace(line)); err != nil {
		return "", err
	}
	if err := createIfAbsent(path); err != nil {
		return "", err
	}

	file := &Reader{Path: path}
	list, err := file.Read()
	if err != nil {
		return "", err
	}
	if slices.ContainsFunc(list, func(listed server.Submitter) bool { return listed.Name == submitter.Name }) {
		return "", fmt.Errorf("%s already lists %s: to replace its token, delete its line first", path, submitter.Name)
	}
	text := cli.DecodeText(file.data)
	if !bytes.HasSuffix(text, []byte("\n")) {
		line = "\n" + line
	}
	switch isUTF8 := bytes.HasSuffix(file.data, text); {
	case max(len(text), len(file.data))+len(line) > maxSize:
		return "", fmt.Errorf("%s is at its limit of %v", path, cli.Size(maxSize))
	case isUTF8:
		return token, appendLine(path, line)
	}
	return token, cli.WriteBytes(path, slices.Concat(text, []byte(line)))
}

func createIfAbsent(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == cli.Stdio {
		return nil // reading it says what is wrong
	}
	file, err := atomicfile.Create(path, 0o644)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.WriteString(title + version + "\n"); err != nil {
		return err
	}
	if err := file.CommitNew(); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// appendLine is one write, so that commands which run at once all keep their lines.
func appendLine(path, line string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString(line)
	return errors.Join(err, file.Sync(), file.Close())
}

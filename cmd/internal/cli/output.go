package cli

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/pcmt/pcmt/internal/atomicfile"
)

// WriteOutput gives write a seekable file, whose bytes reach path, or standard
// output, only if write succeeds.
func WriteOutput(path string, write func(*os.File) error) error {
	return WriteOutputs([]string{path}, func(drafts []*os.File) error { return write(drafts[0]) })
}

// WriteBytes is WriteOutput for bytes already in memory.
func WriteBytes(path string, data []byte) error {
	return WriteOutput(path, func(f *os.File) error {
		_, err := f.Write(data)
		return err
	})
}

// WriteOutputs is WriteOutput for files that belong together. None takes its
// name until all are on disk, and every stream among them has been sent.
func WriteOutputs(paths []string, write func(drafts []*os.File) error) error {
	var outputs []output
	var drafts []*os.File
	for _, path := range paths {
		o, err := openOutput(path)
		if err != nil {
			return err
		}
		defer o.discard()
		outputs = append(outputs, o)
		drafts = append(drafts, o.draft())
	}
	if err := write(drafts); err != nil {
		return err
	}
	for _, step := range []func(output) error{output.check, output.send, output.commit} {
		for _, o := range outputs {
			if err := step(o); err != nil {
				return err
			}
		}
	}
	return nil
}

// An output takes a draft to its destination in steps, the likeliest to fail first.
type output interface {
	draft() *os.File
	check() error  // changes nothing
	send() error   // cannot be undone
	commit() error // hardly fails
	discard()
}

func openOutput(path string) (output, error) {
	if path == Stdio {
		return newStreamOutput(os.Stdout)
	}
	info, err := os.Stat(path)
	if err != nil {
		return newFileOutput(path, 0o666)
	}
	if !info.Mode().IsRegular() {
		// Renaming over a device or a pipe would replace it.
		stream, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		return newStreamOutput(stream)
	}
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	return newFileOutput(target, info.Mode().Perm())
}

type fileOutput struct{ file *atomicfile.File }

func newFileOutput(path string, perm os.FileMode) (output, error) {
	file, err := atomicfile.Create(path, perm)
	return fileOutput{file}, err
}

func (o fileOutput) draft() *os.File { return o.file.File }
func (o fileOutput) check() error    { return o.file.Sync() }
func (o fileOutput) send() error     { return nil }
func (o fileOutput) commit() error   { return o.file.Commit() }
func (o fileOutput) discard()        { o.file.Discard() }

type streamOutput struct {
	stream *os.File
	spool  scratch
}

func newStreamOutput(stream *os.File) (output, error) {
	spool, err := newScratch()
	return streamOutput{stream, spool}, err
}

func (o streamOutput) draft() *os.File { return o.spool.File }

func (o streamOutput) check() error {
	if !term.IsTerminal(int(o.stream.Fd())) {
		return nil
	}
	if _, err := o.spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return checkPlainText(o.spool)
}

func (o streamOutput) send() error {
	if _, err := o.spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(o.stream, o.spool)
	return err
}

func (o streamOutput) commit() error { return nil }

func (o streamOutput) discard() {
	_ = o.spool.Close()
	if o.stream != os.Stdout {
		_ = o.stream.Close()
	}
}

var errNotText = errors.New("the output is not plain text, and could upset the terminal: write it to a file, or add | cat to see it anyway")

// checkPlainText refuses what a terminal could take for a command. That includes
// a lone carriage return, which lets later text cover earlier text.
func checkPlainText(r io.Reader) error {
	text := bufio.NewReader(r)
	var previous rune
	for {
		char, size, err := text.ReadRune()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		invalid := char == utf8.RuneError && size == 1
		command := unicode.IsControl(char) && char != '\t' && char != '\n' && char != '\r'
		covers := previous == '\r' && char != '\n'
		if invalid || command || covers {
			return errNotText
		}
		previous = char
	}
}

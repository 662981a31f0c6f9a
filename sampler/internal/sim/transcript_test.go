package sim

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
)

// TestTranscripts plays the files in testdata, whose README lists the commands. The
// model checks every result here too, so -rewrite cannot record one that it forbids.
func TestTranscripts(t *testing.T) {
	onOneThread(t)
	datadriven.Walk(t, "testdata/transcripts", func(t *testing.T, path string) {
		w := inWorld(t, 0, newTally(), func(t *testing.T, w *world) {
			s := newScript(t, w)
			datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string { return s.play(d) })
			w.collectDebts()
		})
		if w.failure != nil {
			t.Errorf("it breaks %q: %s\n%s", w.failure.promise, w.failure.detail, w.tell(w.ending()))
		}
	})
}

// A script is the state of one transcript.
type script struct {
	*world
	t     *testing.T
	lines map[string]*line
	tab   *session // the last that was opened
}

func newScript(t *testing.T, w *world) *script {
	s := &script{world: w, t: t, lines: map[string]*line{"main": w.producer.main}}
	w.narrator = newNarrator(w)
	w.producer.onPublish = func(b *block) {
		for _, r := range w.relays {
			s.handOut(r, b)
		}
	}
	return s
}

// handOut gives a relay a block, which it audits at once unless that is huge or faulty.
func (s *script) handOut(r *relay, b *block) {
	if b.correct() && !needsAudit(b) {
		r.audited[b] = s.now
	}
}

// play runs one paragraph of commands, and returns what the client said.
func (s *script) play(d *datadriven.TestData) string {
	s.run(d.Cmd, d.CmdArgs)
	for text := range strings.Lines(d.Input) {
		name, args, err := datadriven.ParseLine(strings.TrimSpace(text))
		if err != nil {
			d.Fatalf(s.t, "%v", err)
		}
		s.run(name, args)
	}
	s.runUntil(s.now + slack)
	if s.failure != nil {
		d.Fatalf(s.t, "it breaks %q: %s\n%s", s.failure.promise, s.failure.detail, s.tell(s.ending()))
	}
	return s.narrator.paragraph()
}

func (s *script) run(name string, args []datadriven.CmdArg) {
	do, known := commands[name]
	if !known {
		s.t.Fatalf("there is no command %q", name)
	}
	c := &command{script: s, options: map[string][]string{}}
	for _, arg := range args {
		if arg.Vals == nil {
			c.operands = append(c.operands, arg.Key)
		} else {
			c.options[arg.Key] = arg.Vals
		}
	}
	s.log("> %s %v", name, args)
	do(c)
	if len(c.operands)+len(c.options) > 0 {
		s.t.Fatalf("%s does not take %v %v", name, c.operands, c.options)
	}
	s.quiesce()
}

// A command is one line of a transcript. Each argument is used up as it is read.
type command struct {
	*script
	operands []string
	options  map[string][]string
}

func (c *command) operand() string {
	if len(c.operands) == 0 {
		c.t.Fatal("an argument is missing")
	}
	next := c.operands[0]
	c.operands = c.operands[1:]
	return next
}

func (c *command) flag(name string) bool {
	i := slices.Index(c.operands, name)
	if i >= 0 {
		c.operands = slices.Delete(c.operands, i, i+1)
	}
	return i >= 0
}

func (c *command) rest() []string {
	rest := c.operands
	c.operands = nil
	return rest
}

func (c *command) list(name string) []string {
	values := c.options[name]
	delete(c.options, name)
	return values
}

func (c *command) option(name string) (value string, given bool) {
	if values := c.list(name); values != nil {
		return values[0], true
	}
	return "", false
}

func (c *command) numberOr(name string, usual uint64) uint64 {
	if value, given := c.option(name); given {
		return number(value)
	}
	return usual
}

func (c *command) durationOr(name string, usual time.Duration) time.Duration {
	if value, given := c.option(name); given {
		return must(time.ParseDuration(value))
	}
	return usual
}

func number(text string) uint64 { return must(strconv.ParseUint(text, 10, 64)) }

func (c *command) lineNamed(name string) *line {
	if c.lines[name] == nil {
		c.t.Fatalf("there is no line %q", name)
	}
	return c.lines[name]
}

// headerNamed reads LINE/HEIGHT.
func (c *command) headerNamed(name string) *header {
	lineName, height, _ := strings.Cut(name, "/")
	h := c.lineNamed(lineName).headers.at(number(height))
	if h == nil {
		c.t.Fatalf("there is no header %q", name)
	}
	return h
}

func (c *command) headerOption(name string) *header {
	if value, given := c.option(name); given {
		return c.headerNamed(value)
	}
	return nil
}

func (c *command) findRelay(label string) *relay {
	for _, r := range c.relays {
		if r.label == label {
			return r
		}
	}
	return nil
}

func (c *command) relayNamed(label string) *relay {
	r := c.findRelay(label)
	if r == nil {
		c.t.Fatalf("there is no relay %q", label)
	}
	return r
}

func (c *command) relaysOption(name string) (relays []*relay) {
	for _, label := range c.list(name) {
		relays = append(relays, c.relayNamed(label))
	}
	return relays
}

package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/test/vectors"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"pcmt": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("HOME", filepath.Join(env.WorkDir, "home"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "capture": capture, "block": writeBlock, "dishonest": writeDishonest, "start": startServer, "halt": haltServer,
			"pack": packBlobs, "await": awaitLine, "gateway": startGateway,
		},
	})
}

// exits CODE ARGS... runs pcmt, and requires that exit code. A failure must
// explain itself in one line, after any warnings.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if exit, ok := errors.AsType[*exec.ExitError](ts.Exec("pcmt", args[1:]...)); ok {
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
	if stderr := warnings.ReplaceAllString(ts.ReadFile("stderr"), ""); code != 0 && (strings.Count(stderr, "\n") != 1 || !strings.HasPrefix(stderr, "pcmt: ")) {
		ts.Fatalf("want one line of error, got %q", stderr)
	}
}

var warnings = regexp.MustCompile(`(?m)^pcmt: warning: .*\n`)

// capture NAME sets a variable to the last command's output.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
}

// block FILE LENGTH writes the vectors' block.
func writeBlock(ts *testscript.TestScript, _ bool, args []string) {
	length, err := strconv.ParseInt(args[1], 10, 64)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), vectors.Block(length), 0o600))
}

// dishonest withheld|damaged|miscoded BLOCK TREE NAME writes such a tree, and
// sets a variable to its commitment.
func writeDishonest(ts *testscript.TestScript, _ bool, args []string) {
	block := []byte(ts.ReadFile(args[1]))
	shape, err := plan.Shape(int64(len(block)), plan.Limits{})
	ts.Check(err)
	tree := attack.Encode(block, shape, attack.Faults{})
	switch args[0] {
	case "withheld":
		tree.Withhold(attack.LeastCells(shape, 0))
	case "damaged":
		tree.Withhold(attack.LeastCells(shape, 0)[1:])
	case "miscoded":
		tree = attack.Miscode(block, shape)
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), tree.File, 0o600))
	ts.Setenv(args[3], tree.Commitment().String())
}

// pack BLOCK NAMESPACE FILE writes a block of that one blob.
func packBlobs(ts *testscript.TestScript, _ bool, args []string) {
	namespace, err := blob.ParseNamespace(args[1])
	ts.Check(err)
	block, _, err := blob.Pack([8]byte{}, []blob.Blob{{Namespace: namespace, Data: []byte(ts.ReadFile(args[2]))}})
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), block, 0o600))
}

// await TEXT ARGS... runs pcmt until it prints a line with that text, and then
// interrupts it, which must end it well. What it printed is the output.
func awaitLine(ts *testscript.TestScript, _ bool, args []string) {
	process, stdout := launch(ts, args[1:]...)
	defer time.AfterFunc(time.Minute, func() { _ = process.Process.Kill() }).Stop()
	for line := ""; !strings.Contains(line, args[0]); {
		var err error
		line, err = stdout.ReadString('\n')
		fmt.Fprint(ts.Stdout(), line)
		ts.Check(err)
	}
	ts.Check(process.Process.Signal(os.Interrupt))
	ts.Check(process.Wait())
}

// start NAME ARGS... runs pcmt serve on a free port, and sets a variable to its URL.
func startServer(ts *testscript.TestScript, _ bool, args []string) { listen(ts, "serve", args) }

// gateway NAME ARGS... does the same for pcmt gateway.
func startGateway(ts *testscript.TestScript, _ bool, args []string) { listen(ts, "gateway", args) }

func launch(ts *testscript.TestScript, args ...string) (*exec.Cmd, *bufio.Reader) {
	process := exec.Command("pcmt", args...)
	process.Dir = ts.MkAbs(".")
	for _, name := range []string{"HOME", "TMPDIR", "PCMT_TOKEN", "PCMT_TOKEN_FILE"} {
		process.Env = append(process.Env, name+"="+ts.Getenv(name))
	}
	stdout, err := process.StdoutPipe()
	ts.Check(err)
	ts.Check(process.Start())
	ts.Defer(func() { _ = process.Process.Kill(); _ = process.Wait() })
	return process, bufio.NewReader(stdout)
}

func listen(ts *testscript.TestScript, command string, args []string) {
	server, stdout := launch(ts, append([]string{command, "--listen", "127.0.0.1:0"}, args[1:]...)...)
	url, err := stdout.ReadString('\n')
	ts.Check(err)
	ts.Setenv(args[0], strings.TrimSpace(url))
	servers.Store(ts.Getenv(args[0]), server)
}

var servers sync.Map // by URL

// halt URL kills that server.
func haltServer(ts *testscript.TestScript, _ bool, args []string) {
	server, _ := servers.LoadAndDelete(args[0])
	ts.Check(server.(*exec.Cmd).Process.Kill())
	_ = server.(*exec.Cmd).Wait()
}

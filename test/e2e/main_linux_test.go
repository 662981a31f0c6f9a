package e2e

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	_ "github.com/pcmt/pcmt/server" // so that a change to it is not met with a cached result
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

const token = "correct-horse-battery"

var binaryDir string

func TestMain(m *testing.M) {
	binaryDir = rt.Must(os.MkdirTemp("", "pcmt-e2e-"))
	defer os.RemoveAll(binaryDir)
	m.Run()
}

// binary is built with the race detector if the tests are.
var binary = sync.OnceValue(func() string {
	rt.Must(os.ReadDir("../../cmd/pcmt")) // go test notes this, and reruns when those files change
	path := filepath.Join(binaryDir, "pcmt")
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	if output, err := exec.Command("go", "build", "-buildvcs=false", fmt.Sprint("-race=", race), "-o", path, "../../cmd/pcmt").CombinedOutput(); err != nil {
		panic(string(output))
	}
	return path
})

// A process is killed at the end of its test, or if the tests themselves die.
type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr rt.Log
	exited         chan struct{}
	url            string // of a server
}

func launch(t testing.TB, env []string, program string, args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(program, args...), exited: make(chan struct{})}
	home := t.TempDir()
	p.cmd.Env = append([]string{"PCMT_TOKEN=" + token, "HOME=" + home, "TMPDIR=" + home, "GORACE=atexit_sleep_ms=0"}, env...)
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	rt.Check(t, p.cmd.Start())
	go func() { _ = p.cmd.Wait(); close(p.exited) }()
	t.Cleanup(func() {
		p.kill()
		for _, never := range []string{token, "DATA RACE", "panic"} {
			if strings.Contains(p.stderr.String(), never) {
				t.Errorf("%q is in the log", never)
			}
		}
		if t.Failed() {
			t.Logf("%v\n%.4000s%.8000s", args, &p.stdout, &p.stderr)
		}
	})
	return p
}

func pcmt(t testing.TB, args ...string) *process { return launch(t, nil, binary(), args...) }

func serve(t testing.TB, args ...string) *process { return serveWith(t, nil, args...) }

func serveWith(t testing.TB, env []string, args ...string) *process {
	env = append([]string{"PCMT_LISTEN=127.0.0.1:0"}, env...)
	return launch(t, env, binary(), append([]string{"serve"}, args...)...).listening()
}

func (p *process) listening() *process {
	p.url = p.stdout.Await(p.t, "://127.0.0.1:")
	return p
}

func (p *process) address() string {
	_, address, _ := strings.Cut(p.url, "://")
	return address
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

// exits waits for the process to end with a code, and returns its trimmed output.
func (p *process) exits(code int) string {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(2 * rt.Patience):
		p.t.Fatal("the process did not exit")
	}
	rt.Equal(p.t, p.cmd.ProcessState.ExitCode(), code)
	return strings.TrimSpace(p.stdout.String())
}

func (p *process) stop() {
	p.t.Helper()
	rt.Check(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.exits(0)
}

type identity struct {
	file, public string
	key          ed25519.PrivateKey
}

func keygen(t testing.TB) identity {
	file := filepath.Join(t.TempDir(), "producer.key")
	public := pcmt(t, "keygen", "-o", file).exits(0)
	_, secret, _ := strings.Cut(string(rt.Must(os.ReadFile(file))), "secret ")
	seed := hash(secret)
	return identity{file, public, ed25519.NewKeyFromSeed(seed[:])}
}

func (id identity) follow(t testing.TB, args ...string) *process {
	return pcmt(t, append([]string{"follow", "--json", "--producer", id.public}, args...)...)
}

func (p *process) awaitVerdict(commitment any, status string) string {
	p.t.Helper()
	return p.stdout.Await(p.t, `"event":"verdict"`, fmt.Sprint(commitment), `"status":"`+status+`"`)
}

func writeFile(t testing.TB, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	rt.Check(t, os.WriteFile(path, data, 0o644))
	return path
}

func treeFile(t testing.TB, tree *attack.Tree) string { return writeFile(t, tree.File) }

// publishFile runs the command; send is for tests that publish hundreds of blocks.
func publishFile(t testing.TB, relay string, block []byte, args ...string) string {
	return pcmt(t, append([]string{"publish", "--relay", relay, writeFile(t, block)}, args...)...).exits(0)
}

func send(t testing.TB, relay string, block []byte) (publish.Receipt, error) {
	return rt.Must(publish.New(relay, token, nil, rt.Patience)).Publish(t.Context(), io.NewSectionReader(bytes.NewReader(block), 0, int64(len(block))), nil)
}

func hash(text string) core.Hash { return rt.Must(core.ParseHash(text)) }

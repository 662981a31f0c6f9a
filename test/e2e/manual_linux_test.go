package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	rt "github.com/pcmt/pcmt/test/relaytest"
)

var (
	// A step is a block of shell, or a numbered item that begins with a link to the section to go on with.
	stepPattern    = regexp.MustCompile("(?ms)^ *```sh\n(.*?)^ *```$|^\\d+\\. \\[[^]]+\\]\\(#([a-z-]+)\\)")
	addressPattern = regexp.MustCompile(`127\.0\.0\.1:\d+`)
)

// stepsOf returns the commands of the section of a manual that has this anchor, in order.
func stepsOf(t *testing.T, page, anchor string) (steps []string) {
	t.Helper()
	for section := range strings.SplitSeq(string(rt.Must(os.ReadFile("../../docs/"+page))), "\n## ") {
		title, _, _ := strings.Cut(section, "\n")
		if strings.ReplaceAll(strings.ToLower(title), " ", "-") != anchor {
			continue
		}
		for _, match := range stepPattern.FindAllStringSubmatch(section, -1) {
			if commands, link := match[1], match[2]; link == "" {
				steps = append(steps, commands)
			} else {
				steps = append(steps, stepsOf(t, page, link)...)
			}
		}
	}
	if len(steps) == 0 {
		t.Fatalf("%s#%s has no steps", page, anchor)
	}
	return steps
}

// A shell is one bash in an empty directory, which ends at the first command that fails.
// It moves each address of a manual to a free one, and changes nothing else.
type shell struct {
	t         *testing.T
	dir       string
	input     io.Writer
	output    rt.Log
	steps     int
	host      string
	addresses map[string]string
}

var shells atomic.Uint32

func newShell(t *testing.T) *shell {
	// On a loopback address of its own, nothing takes a port while its server restarts.
	host := fmt.Sprintf("127.%d.%d.%d", 1+os.Getpid()>>8%250, os.Getpid()%256, shells.Add(1)%250+1)
	s := &shell{t: t, dir: t.TempDir(), host: host, addresses: map[string]string{}}
	bash := exec.Command("bash", "-e")
	bash.Dir, bash.Stdout, bash.Stderr = s.dir, &s.output, &s.output
	bash.Env = []string{"PATH=" + filepath.Dir(binary()) + ":" + os.Getenv("PATH"), "HOME=" + s.dir, "TMPDIR=" + s.dir, "GORACE=atexit_sleep_ms=0"}
	bash.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	s.input = rt.Must(bash.StdinPipe())
	rt.Check(t, bash.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-bash.Process.Pid, syscall.SIGKILL)
		_ = bash.Wait()
		if output := s.output.String(); t.Failed() || strings.Contains(output, "DATA RACE") {
			t.Errorf("the shell's output ends:\n%s", output[max(0, len(output)-12_000):])
		}
	})
	// If the tests themselves die, bash reads the end of its input, and takes its servers along.
	fmt.Fprintln(s.input, `trap 'echo "step $STEP ended: failed"; kill $(jobs -p)' EXIT`)
	return s
}

func (s *shell) address(inManual string) string {
	if s.addresses[inManual] == "" {
		free := rt.Must(net.Listen("tcp", s.host+":0"))
		defer free.Close()
		s.addresses[inManual] = free.Addr().String()
	}
	return s.addresses[inManual]
}

func (s *shell) run(steps ...string) {
	s.t.Helper()
	for _, step := range steps {
		s.steps++
		script := writeFile(s.t, []byte(addressPattern.ReplaceAllStringFunc(step, s.address)))
		fmt.Fprintf(s.input, "STEP=%d; . %q </dev/null; echo \"step $STEP ended: ok\"\n", s.steps, script)
		if outcome := s.output.Await(s.t, fmt.Sprintf("step %d ended", s.steps)); !strings.HasSuffix(outcome, "ok") {
			s.t.Fatalf("this step failed:\n%s", step)
		}
	}
}

// value returns what a command prints.
func (s *shell) value(command string) string {
	s.t.Helper()
	s.run("{ " + command + "; } >.value")
	return strings.TrimSpace(string(rt.Must(os.ReadFile(filepath.Join(s.dir, ".value")))))
}

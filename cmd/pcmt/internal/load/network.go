package load

import (
	"bufio"
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/keyfile"
	"github.com/pcmt/pcmt/core"
)

// retained bounds each store, however long a load runs.
const retained = "2GiB"

// A network is a producer and a watcher of it: processes of this program, on
// loopback, with their stores in a temporary directory.
type network struct {
	producer, watcher string // URLs
	public            core.Hash
	token, dir        string
	servers           []*exec.Cmd
}

// start is followed by stop, even if it fails.
func (n *network) start(ctx context.Context, blockTime time.Duration) (err error) {
	if n.dir, err = os.MkdirTemp("", "pcmt-load-"); err != nil {
		return err
	}
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	n.public, n.token = keyfile.Public(key), rand.Text()
	if n.producer, err = n.serve(ctx, "producer", keyfile.Format(key), "--key=-", "--block-time="+blockTime.String()); err != nil {
		return err
	}
	n.watcher, err = n.serve(ctx, "watcher", nil, "--follow="+n.producer, "--producer="+n.public.String())
	return err
}

func (n *network) serve(ctx context.Context, role string, input []byte, flags ...string) (url string, err error) {
	program, err := os.Executable()
	if err != nil {
		return "", err
	}
	server := exec.CommandContext(ctx, program, append([]string{
		"serve", "--listen=127.0.0.1:0", "--store=" + filepath.Join(n.dir, role), "--retain-size=" + retained, "--log-level=error",
	}, flags...)...)
	// The user's own settings for serve are about a real chain.
	inherited := slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "PCMT_") })
	server.Env = slices.Concat(inherited, []string{"PCMT_TOKEN=" + n.token})
	server.SysProcAttr = diesWithParent
	server.Stdin, server.Stderr = bytes.NewReader(input), os.Stderr
	output, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return "", err
	}
	n.servers = append(n.servers, server)
	if url, err = bufio.NewReader(output).ReadString('\n'); err != nil {
		return "", errors.Join(ctx.Err(), fmt.Errorf("the %s did not start", role))
	}
	return strings.TrimSpace(url), nil
}

func (n *network) stop() {
	for _, server := range n.servers {
		_ = server.Process.Kill()
		_ = server.Wait()
	}
	_ = os.RemoveAll(n.dir)
}

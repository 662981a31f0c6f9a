package repo

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	rt "github.com/pcmt/pcmt/test/relaytest"
)

// need runs the script on a machine that has only these programs, each a line of shell.
func need(t *testing.T, programs map[string]string) (output string, ok bool) {
	bin := t.TempDir()
	rt.Check(t, os.Symlink(rt.Must(exec.LookPath("env")), filepath.Join(bin, "env")))
	for name, line := range programs {
		rt.Check(t, os.WriteFile(filepath.Join(bin, name), []byte("#!/bin/sh\n"+line+"\n"), 0o700))
	}
	script := exec.Command("bash", "-s", "chromium", "firefox", "nginx", "qemu")
	script.Env = []string{"PATH=" + bin, "SBIN=" + bin, "HOME=" + bin}
	script.Stdin = strings.NewReader(string(rt.Must(os.ReadFile("../../tools/need.sh"))))
	printed, err := script.CombinedOutput()
	return string(printed), err == nil
}

func TestMissingToolsAreAnnouncedThenInstalledOrExplained(t *testing.T) {
	const echo, offers = `echo "ran ${0##*/} $*" >&2`, `echo "Candidate: 1"`
	for name, c := range map[string]struct {
		programs map[string]string
		ok       bool
		want     []string
	}{
		"Debian": {
			map[string]string{"apt-get": echo, "apt-cache": offers, "sudo": `"$@"`, "nginx": ""}, true,
			[]string{"apt-get.\nran apt-get update", "--no-install-recommends chromium chromium-headless-shell firefox-esr qemu-user\n"},
		},
		"Ubuntu": {
			map[string]string{"apt-get": echo, "apt-cache": `echo "Candidate: (none)"`, "sudo": `"$@"`, "npx": echo}, false,
			[]string{"playwright install --with-deps chromium", "--no-install-recommends nginx-light qemu-user\n", "set FIREFOX"},
		},
		"offline":   {map[string]string{"apt-get": "exit 1", "sudo": `"$@"`}, false, []string{"apt-get update failed"}},
		"elsewhere": {map[string]string{"firefox": ""}, false, []string{"brew install chromium nginx"}},
		"complete":  {map[string]string{"chromium": "", "firefox-esr": "", "nginx": "", "qemu-aarch64": ""}, true, nil},
	} {
		t.Run(name, func(t *testing.T) {
			output, ok := need(t, c.programs)
			rt.Contains(t, output, c.want...)
			rt.Equal(t, ok, c.ok)
			rt.Equal(t, output == "", c.want == nil)
		})
	}
}

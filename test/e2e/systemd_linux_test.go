package e2e

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	rt "github.com/pcmt/pcmt/test/relaytest"
)

const unitFolder = "../../examples/systemd"

// verifyUnits returns what systemd-analyze says of the examples after some edits,
// given as old, new. For a wrong setting it only warns, and exits with 0.
func verifyUnits(t *testing.T, edits ...string) string {
	program, err := exec.LookPath("systemd-analyze")
	if err != nil {
		t.Fatal("this test needs systemd-analyze: install it, for example with apt-get install systemd")
	}
	dir := t.TempDir()
	rt.Check(t, os.CopyFS(dir, os.DirFS(unitFolder)))
	units := rt.Must(filepath.Glob(dir + "/*.service"))
	rt.Equal(t, len(units), 3)
	replacer := strings.NewReplacer(append(edits, "/usr/local/bin/pcmt", binary())...)
	for _, unit := range units {
		rt.Check(t, os.WriteFile(unit, []byte(replacer.Replace(string(rt.Must(os.ReadFile(unit))))), 0o644))
	}
	output, err := exec.Command(program, append([]string{"verify", "--recursive-errors=no"}, units...)...).CombinedOutput()
	if err != nil {
		return fmt.Sprintf("%s%v", output, err)
	}
	return string(output)
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	t.Parallel()
	rt.Equal(t, verifyUnits(t), "")
	rt.Contains(t, verifyUnits(t, "DynamicUser", "DinamicUser"), "DinamicUser")
}

var (
	unitCommand  = regexp.MustCompile(`(?m)^ExecStart=\S+ (.*)$`)
	unitVariable = regexp.MustCompile(`(?m)^Environment=(.*)$`)
)

// startUnit runs a unit's command with its variables, then those that the README
// puts in its file. Places holds what to replace in them, as old, new.
func startUnit(t *testing.T, role string, places ...string) *process {
	examples := os.DirFS(unitFolder)
	var unit string
	for _, pattern := range []string{"pcmt-" + role + ".service", "pcmt-" + role + ".service.d/*"} {
		for _, name := range rt.Must(fs.Glob(examples, pattern)) {
			unit += string(rt.Must(fs.ReadFile(examples, name)))
		}
	}
	var variables []string
	for _, match := range unitVariable.FindAllStringSubmatch(unit, -1) {
		variables = append(variables, match[1])
	}
	_, settings, _ := strings.Cut(string(rt.Must(fs.ReadFile(examples, "README.md"))), role+".env <<END\n")
	settings, _, _ = strings.Cut(settings, "END")
	variables = append(variables, strings.Fields(settings)...)
	for i, variable := range variables {
		variables[i] = strings.NewReplacer(places...).Replace(variable)
	}
	variables = append([]string{"PCMT_TOKEN=", "PCMT_LISTEN=127.0.0.1:0"}, variables...)
	return launch(t, variables, binary(), strings.Fields(unitCommand.FindStringSubmatch(unit)[1])...).listening()
}

func TestTheUnitsCommandsMakeAWorkingNetwork(t *testing.T) {
	t.Parallel()
	id, credentials, state := keygen(t), t.TempDir(), t.TempDir()
	rt.Check(t, os.Rename(id.file, credentials+"/key"))
	rt.Check(t, os.WriteFile(credentials+"/token", []byte(token+"\n"), 0o600))
	for _, service := range []string{"pcmt-producer", "pcmt-watcher", "pcmt-gateway"} {
		rt.Check(t, os.Mkdir(filepath.Join(state, service), 0o700))
	}
	places := []string{"%d", credentials, "%S", state, "%C", state, "$PRODUCER", id.public}
	places = append(places, "127.0.0.1:7421", strings.TrimPrefix(closedPort(t), "http://"))
	producer := startUnit(t, "producer", places...)
	places = append(places, "http://127.0.0.1:7420", producer.url)
	startUnit(t, "watcher", places...)
	gateway := startUnit(t, "gateway", places...)

	rt.Eventually(t, "the gateway to be ready", func() bool { return rt.Get(gateway.url+"/readyz").Status == http.StatusOK })
	put := rt.Do(http.MethodPost, gateway.url+"/put", strings.NewReader("a batch"))
	rt.Equal(t, put.Status, http.StatusOK)
	rt.Equal(t, rt.Get(fmt.Sprintf("%s/get/0x%x", gateway.url, put.Body)).Body, "a batch")
}

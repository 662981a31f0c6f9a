package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
)

type even int

func (e even) Validate() error {
	if e%2 != 0 {
		return errors.New("it is odd")
	}
	return nil
}

type service struct {
	Relay    []string       `required:"" sep:"none" placeholder:"URL"`
	Key      []string       `sep:"none" placeholder:"FILE"`
	MaxBlock Size           `default:"1"`
	Pause    *time.Duration `name:"s3-pause"`
	ReadOnly bool
	Pairs    even
}

// settings returns what one of two commands read, of which only serve minds the environment.
func settings(args ...string) (string, error) {
	var commands struct {
		Serve service `cmd:"" environment:"X_"`
		Other service `cmd:""`
	}
	_, err := kong.Must(&commands, slices.Concat(asTyped, fromEnvironment)...).Parse(args)
	got := commands.Serve
	if args[0] == "other" {
		got = commands.Other
	}
	return fmt.Sprint(got.Relay, len(got.Key), int(got.MaxBlock), got.Pause, got.ReadOnly), err
}

func TestTheEnvironmentFillsWhatTheCommandLineLacks(t *testing.T) {
	t.Setenv("X_RELAY", "http://a http://b")
	t.Setenv("X_MAX_BLOCK", "2 kB\r")
	t.Setenv("X_S3_PAUSE", "1 min")
	t.Setenv("X_READ_ONLY", "true\r")
	t.Setenv("X_PAIRS", "")
	t.Setenv("X_KEY", "old, a.key"+string(os.PathListSeparator)+"new.key")
	for args, want := range map[string]string{
		"serve": "[http://a http://b] 2 2000 1m0s true",
		"serve --relay=http://c --max-block=3 --read-only=false": "[http://c] 2 3 1m0s false",
		"other --relay=http://c":                                 "[http://c] 0 1 <nil> false",
	} {
		if got, err := settings(strings.Fields(args)...); got != want || err != nil {
			t.Errorf("%s gave %q, %v; want %q", args, got, err, want)
		}
	}
}

func TestAVariableIsCheckedLikeItsFlag(t *testing.T) {
	for _, c := range [][3]string{
		{"X_MAX_BLOCK", "big", `from X_MAX_BLOCK: "big" is not a size`}, {"X_READ_ONLY", "maybe", "from X_READ_ONLY"}, {"X_PAIRS", "3", "it is odd"},
	} {
		t.Run(c[0], func(t *testing.T) {
			t.Setenv(c[0], c[1])
			if _, err := settings("serve", "--relay=http://a"); err == nil || !strings.Contains(err.Error(), c[2]) {
				t.Errorf("got %v, want %q", err, c[2])
			}
		})
	}
}

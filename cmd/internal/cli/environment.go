package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// environmentTag marks a command whose flags can all come from the environment.
// Its value begins each variable's name.
const environmentTag = "environment"

// fromEnvironment gives such a command each flag that the command line lacks.
var fromEnvironment = []kong.Option{
	kong.Resolvers(kong.ResolverFunc(resolveVariable)),
	kong.PostBuild(explainVariables),
}

func variableName(prefix, flag string) string {
	return prefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// resolveVariable takes an empty variable for an unset one, as a service's file means it.
func resolveVariable(_ *kong.Context, parent *kong.Path, flag *kong.Flag) (any, error) {
	if parent.Command == nil || !parent.Command.Tag.Has(environmentTag) {
		return nil, nil
	}
	name := variableName(parent.Command.Tag.Get(environmentTag), flag.Name)
	text := os.Getenv(name)
	if Trim(text) == "" {
		return nil, nil
	}
	var value any = text
	switch {
	case flag.IsBool():
		value = unquote(text)
	case isPathList(flag.Value):
		value = filepath.SplitList(unquote(text))
	}
	// Kong reads the text too, but its error would blame a flag that nobody typed.
	trial := reflect.New(flag.Target.Type()).Elem()
	if err := flag.Parse(kong.Scan().PushTyped(value, kong.FlagValueToken), trial); err != nil {
		return nil, fmt.Errorf("from %s: %w", name, errors.Unwrap(err))
	}
	return value, nil
}

// isPathList is true of a flag that repeats and has no separator of its own,
// since a path may hold any. Its variable is then written as PATH is.
func isPathList(value *kong.Value) bool {
	return value.IsSlice() && value.Tag.Sep != ',' && placeholder(value) != "URL"
}

func explainVariables(k *kong.Kong) error {
	for _, command := range k.Model.Children {
		if !command.Tag.Has(environmentTag) {
			continue
		}
		example := variableName(command.Tag.Get(environmentTag), "log-level")
		note := "Every flag can also come from the environment: --log-level is " + example + ". " +
			"The command line wins. Separate several URLs with spaces, and several files as in PATH."
		command.Detail = strings.TrimSpace(command.Detail + "\n\n" + note)
	}
	return nil
}

// Typed reports whether a flag is on the command line, and not from the environment.
func Typed(ctx *kong.Context, flag string) bool {
	return slices.ContainsFunc(ctx.Path, func(step *kong.Path) bool {
		return step.Flag != nil && step.Flag.Name == flag && !step.Resolved
	})
}

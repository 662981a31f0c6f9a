package cli

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/pcmt/pcmt/internal/redact"
)

// asTyped has every flag and argument of a grammar read as people type it, or
// refused with the cause. A value's type and tags select how; a string is a
// path unless its placeholder is one of textPlaceholders.
var asTyped = []kong.Option{
	kong.KindMapper(reflect.String, kong.MapperFunc(decodeString)),
	kong.PostBuild(func(k *kong.Kong) error {
		return kong.Visit(k.Model, func(node kong.Visitable, next kong.Next) error {
			if value, ok := node.(*kong.Value); ok && !value.IsBool() && !value.IsCounter() {
				value.Mapper = &typedMapper{strict: value.Mapper}
			}
			return next(nil)
		})
	}),
}

var textPlaceholders = []string{"ADDR", "HOST", "ID", "NAME", "NS", "ORIGIN", "SHAPE", "URL"}

// decodeString keeps a file name that is not UTF-8, which kong's own would alter.
func decodeString(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue("string")
	target.SetString(token.String())
	return err
}

// A typedMapper rewrites what was typed into the one form that kong reads rightly.
type typedMapper struct {
	strict kong.Mapper

	// The last text that was read, and into what. Kong reads a default or a
	// variable into another target than the command line's.
	lastText   string
	lastTarget any
}

func (m *typedMapper) Decode(ctx *kong.DecodeContext, target reflect.Value) error {
	items, err := popItems(ctx)
	if err != nil {
		return err
	}
	for _, item := range items {
		if item, err = rewrite(ctx.Value, item); err != nil {
			return err
		}
		if err := m.checkRepeat(ctx.Value, target, item); err != nil {
			return err
		}
		if err := m.strict.Decode(ctx.WithScanner(kong.ScanAsType(kong.FlagValueToken, item)), target); err != nil {
			return err
		}
	}
	return nil
}

// checkRepeat refuses a second value for a flag that takes one, which would
// silently replace the first. It quotes neither, since a URL may hold a password.
func (m *typedMapper) checkRepeat(value *kong.Value, target reflect.Value, text string) error {
	address := target.Addr().Interface()
	if !value.IsSlice() && address == m.lastTarget && text != m.lastText {
		return errors.New("it takes one value, but is given twice")
	}
	m.lastText, m.lastTarget = text, address
	return nil
}

func popItems(ctx *kong.DecodeContext) (items []string, err error) {
	value := ctx.Value
	if value.IsSlice() && value.Flag == nil {
		for _, token := range ctx.Scan.PopWhile(kong.Token.IsValue) {
			items = append(items, token.String())
		}
		return items, nil
	}
	token, err := ctx.Scan.PopValue("a")
	if paths, split := token.Value.([]string); split { // by resolveVariable
		return paths, err
	}
	text := token.String()
	switch {
	case err != nil:
		return nil, err
	case placeholder(value) == "URL":
		if items = splitURLs(text); len(items) > 1 && !value.IsSlice() {
			return nil, fmt.Errorf("it takes one URL, not %d", len(items))
		}
		return items, nil
	case value.IsSlice() && value.Tag.Sep == ',':
		return splitList(unquote(text), element(value))
	}
	return []string{text}, nil
}

func placeholder(value *kong.Value) string {
	if value.Tag.PlaceHolder != "" {
		return value.Tag.PlaceHolder
	}
	return strings.ToUpper(value.Name)
}

// element is the type of one item of a value.
func element(value *kong.Value) reflect.Type {
	t := value.Target.Type()
	if t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		return t.Elem()
	}
	return t
}

// A comma may be part of a URL, so it separates only where another begins.
var nextURL = regexp.MustCompile(`(?i)[,;\s]+((?:https?|wss?)://)`)

func splitURLs(text string) []string {
	return strings.Split(nextURL.ReplaceAllString(strings.Trim(unquote(text), ",; "), "\x00$1"), "\x00")
}

// In a list, "1,024" and the size "1,500MB" could each be one number or two.
var (
	groupedCount = regexp.MustCompile(`\d,0\d\d`)
	groupedSize  = regexp.MustCompile(`\d,\d{3}(\D|$)`)
)

func splitList(text string, item reflect.Type) ([]string, error) {
	if item.Kind() != reflect.String && groupedCount.MatchString(text) || item == reflect.TypeFor[Size]() && groupedSize.MatchString(text) {
		return nil, fmt.Errorf("in %q commas could group digits or separate values: write numbers without them, and a space after each value's comma", text)
	}
	if item.Kind() != reflect.String && strings.Contains(text, ";") && strings.Contains(text, ",") {
		return nil, fmt.Errorf("%q mixes commas and semicolons: write fractions with a point, like 1.5,2.5", text)
	}
	items := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ';' })
	return slices.DeleteFunc(items, func(item string) bool { return Trim(item) == "" }), nil
}

func rewrite(value *kong.Value, typed string) (string, error) {
	text, t := unquote(typed), element(value)
	for _, choice := range value.EnumSlice() {
		if choice != "" && strings.EqualFold(choice, text) {
			return choice, nil
		}
	}
	switch zero := reflect.Zero(t); {
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return text, nil
	case t == reflect.TypeFor[time.Duration]():
		duration, err := parseDuration(text)
		return duration.String(), err
	case zero.CanInt() || zero.CanUint():
		return plainCount(text, zero)
	case zero.CanFloat():
		return text, checkFloat(text)
	case placeholder(value) == "ID":
		return Trim(typed), nil // it may hold quotation marks
	case placeholder(value) == "URL":
		return text, checkOneHost(text)
	case value.Enum != "" || slices.Contains(textPlaceholders, placeholder(value)):
		return text, nil
	}
	return resolvePath(typed)
}

func checkOneHost(url string) error {
	shown := redact.URL(url)
	_, rest, _ := strings.Cut(shown, "://")
	if host, _, _ := strings.Cut(rest, "/"); strings.ContainsAny(host, ",;") {
		return fmt.Errorf("%q names several hosts: give each a whole URL", shown)
	}
	return nil
}

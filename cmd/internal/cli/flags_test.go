package cli

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	utf "golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

type everyKind struct {
	Files  []string `arg:"" optional:""`
	Wait   time.Duration
	Pause  *time.Duration
	Count  int
	Height *uint64
	Rate   float64
	Size   Size
	Store  string   `placeholder:"DIR"`
	Name   string   `placeholder:"ID"`
	Relay  []string `sep:"none" placeholder:"URL"`
	To     string   `placeholder:"URL"`
	Format string   `enum:"text,json" default:"text"`
	Only   []string `enum:"a,b" default:"a"`
	Counts []int
	Sizes  []Size
}

// read returns one field, as printed, after parsing one argument.
func read(field, arg string) (string, error) {
	var flags everyKind
	_, err := kong.Must(&flags, asTyped...).Parse([]string{arg})
	return fmt.Sprint(reflect.Indirect(reflect.ValueOf(flags).FieldByName(field))), err
}

func flag(field, value string) string { return "--" + strings.ToLower(field) + "=" + value }

func TestValuesAreReadAsMeant(t *testing.T) {
	t.Setenv("HOME", "/home/ann")
	for _, c := range [][3]string{
		{"Wait", "30d", "720h0m0s"}, {"Wait", "10 s", "10s"}, {"Wait", "1 Hour 30 mins", "1h30m0s"}, {"Wait", "2w", "336h0m0s"},
		{"Wait", "1,500ms", "1.5s"}, {"Wait", "0", "0s"}, {"Wait", "010s", "10s"}, {"Pause", "\ufeff.5\u00a0days\r\n", "12h0m0s"},
		{"Count", "16,384", "16384"}, {"Count", "16 384", "16384"}, {"Count", "010", "10"}, {"Count", "0x10", "16"}, {"Count", "-3", "-3"},
		{"Height", "18,446,744,073,709,551,615", "18446744073709551615"}, {"Rate", " 0.5\r", "0.5"}, {"Size", `"8 MiB"`, "8.0 MiB"},
		{"Store", "~/chain", "/home/ann/chain"}, {"Store", "~", "/home/ann"}, {"Store", "'~/my chain'\r", "/home/ann/my chain"},
		{"Store", "~backup", "~backup"}, {"Store", "a/~/b", "a/~/b"}, {"Store", "caf\xe9", "caf\xe9"}, {"Store", "s3://b/p", "s3://b/p"},
		{"Name", " ~/x\n", "~/x"}, {"To", "“http://a/?x=1,2”", "http://a/?x=1,2"},
		{"Relay", "http://a,WS://b", "[http://a WS://b]"}, {"Relay", "ws://u:p,q@a/?k=1,2; wss://b,", "[ws://u:p,q@a/?k=1,2 wss://b]"},
		{"Format", "JSON", "json"}, {"Only", "B, a,", "[b a]"}, {"Counts", "96,100, 104", "[96 100 104]"}, {"Sizes", "1KiB,128KiB", "[1.0 KiB 128 KiB]"},
	} {
		if got, err := read(c[0], flag(c[0], c[1])); got != c[2] || err != nil {
			t.Errorf("%q gave %q, %v; want %q", flag(c[0], c[1]), got, err, c[2])
		}
	}
	if got, _ := read("Files", "~/a,b"); got != "[/home/ann/a,b]" {
		t.Errorf("an argument gave %q", got)
	}
}

func TestDoubtfulValuesAreRefusedWithTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"Wait", "10", "a number and a unit"}, {"Wait", "", "a number and a unit"}, {"Wait", "1,5s", "a number and a unit"}, {"Wait", "1h30", "a number and a unit"},
		{"Wait", "6M", "minutes or months"}, {"Wait", "1y", `the unit "y"`}, {"Wait", "-1s", "negative"}, {"Wait", "99999w", "too long"},
		{"Count", "16.384", "whole number"}, {"Count", "1,5", "whole number"}, {"Count", "16k", "whole number"}, {"Count", "9223372036854775808", "too large"},
		{"Height", "-1", "negative"}, {"Rate", "0,5", "with a point"}, {"Rate", "NaN", "not a number"}, {"Format", "xml", "must be one of"},
		{"Counts", "1,5;2,5", "mixes commas"}, {"Counts", "1,024", "group digits"}, {"Sizes", "8,388,608", "group digits"}, {"Sizes", "1,500MB", "group digits"},
		{"To", "http://a,http://b", "one URL"}, {"Relay", "http://u:secret@a:1,b:2", `"http://a:1,b:2" names several hosts`},
	} {
		if _, err := read(c[0], flag(c[0], c[1])); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q gave %v; want %q", flag(c[0], c[1]), err, c[2])
		}
	}
}

func TestAFlagThatTakesOneValueIsNotGivenTwo(t *testing.T) {
	parse := func(field, first, second string) error {
		_, err := kong.Must(&everyKind{}, asTyped...).Parse([]string{flag(field, first), flag(field, second)})
		return err
	}
	for _, c := range [][3]string{
		{"Wait", "1s", "2s"}, {"Pause", "1s", "2s"}, {"Count", "0", "1"}, {"Height", "1", "2"}, {"Rate", "1", "2"},
		{"Size", "1", "2"}, {"Store", "a", "b"}, {"To", "http://a", "http://b"}, {"Format", "json", "text"},
	} {
		if err := parse(c[0], c[1], c[2]); err == nil || !strings.Contains(err.Error(), "given twice") {
			t.Errorf("%v gave %v", c, err)
		}
	}
	for _, c := range [][3]string{{"Wait", "60s", "1m"}, {"Format", "json", "JSON"}, {"Relay", "http://a", "http://b"}, {"Counts", "1", "2"}} {
		if err := parse(c[0], c[1], c[2]); err != nil {
			t.Errorf("%v gave %v", c, err)
		}
	}
}

func TestAPathThatExistsAsTypedIsKept(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.MkdirAll("~/chain", 0o700); err != nil {
		t.Fatal(err)
	}
	if got, err := read("Store", "--store=~/chain"); got != "~/chain" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestEveryDurationReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := time.Duration(rapid.Int64Min(0).Draw(t, "nanoseconds"))
		if got, err := parseDuration(want.String()); got != want || err != nil {
			t.Fatalf("%v gave %v, %v", want, got, err)
		}
	})
}

func FuzzTypedValues(f *testing.F) {
	for _, text := range []string{"1h 30 min", "16,384", "1.s", "~/a", "ws://a,ws://b", "“"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for field := range reflect.TypeFor[everyKind]().Fields() {
			_, _ = read(field.Name, flag(field.Name, text))
		}
		got, err := parseDuration(text)
		if want, strict := time.ParseDuration(text); strict == nil && want < 1<<62 && text[0] != '-' && (err != nil || (got-want).Abs() > time.Microsecond) {
			t.Errorf("%q gave %v, %v; Go reads %v", text, got, err, want)
		}
	})
}

func TestTextIsReadInEachUnicodeEncoding(t *testing.T) {
	const want = "pcmt é\r\n"
	for _, order := range []utf.Endianness{utf.LittleEndian, utf.BigEndian} {
		for _, mark := range []utf.BOMPolicy{utf.UseBOM, utf.IgnoreBOM} {
			saved, _ := utf.UTF16(order, mark).NewEncoder().String(want)
			if got := string(DecodeText([]byte(saved))); got != want {
				t.Errorf("%q gave %q", saved, got)
			}
		}
	}
	if got := string(DecodeText([]byte("\ufeff" + want))); got != want {
		t.Errorf("got %q", got)
	}
}

func TestErrorsShowNoCredentials(t *testing.T) {
	got := withoutSecrets(errors.New(`open https://ann:secret@a/da?key=secret: no such file; "ws://b/?key=secret", like http://c:1`))
	if want := `open https://a/da: no such file; "ws://b/", like http://c:1`; got != want {
		t.Errorf("got %s", got)
	}
}

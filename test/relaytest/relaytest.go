// Package relaytest holds what the tests of the server share: blocks, a bare
// client of the protocol, and a proxy that interferes with it.
package relaytest

import (
	"crypto/ed25519"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/verifier"
)

// Patience is how long a test waits for what must happen, even on a busy machine.
const Patience = time.Minute

// BlockSize is small, but gives a planned shape with checks and with random samples.
const BlockSize = 128 << 10

// Must returns value, or panics with err.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal ends the test unless got is want.
func Equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}

// Contains ends the test unless text holds every part.
func Contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("want %q in: %s", part, text)
		}
	}
}

// Eventually waits until done reports true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for end := time.Now().Add(Patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Block returns bytes that the seed fixes.
func Block(seed, size int) []byte {
	block := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(block)
	return block
}

// Shape returns the planned shape.
func Shape(size int) *core.Shape { return Must(plan.Shape(int64(size), plan.Limits{})) }

var usualShape = sync.OnceValue(func() *core.Shape { return Shape(BlockSize) })

// Honest returns the tree of Block(seed, BlockSize).
func Honest(seed int) *attack.Tree {
	return attack.Encode(Block(seed, BlockSize), usualShape(), attack.Faults{})
}

// Miscoded returns an incorrectly coded tree.
func Miscoded(seed int) *attack.Tree { return attack.Miscode(Block(seed, BlockSize), usualShape()) }

// Withheld returns Honest less a smallest set of cells that makes it undecodable.
func Withheld(seed int) *attack.Tree {
	t := Honest(seed)
	t.Withhold(attack.LeastCells(t.Shape, 0))
	return t
}

// ProofAgainst decodes a miscoded tree.
func ProofAgainst(t testing.TB, bad *attack.Tree) []byte {
	t.Helper()
	err := tree.Decode(t.Context(), bad.Descriptor, bad.File, tree.DecodeOptions{})
	fraud, ok := errors.AsType[*tree.FraudError](err)
	if !ok {
		t.Fatalf("decoding gave %v, want fraud", err)
	}
	return fraud.Proof
}

// Key returns a key that the seed fixes, and its chain.
func Key(seed int) (ed25519.PrivateKey, verifier.Chain) {
	key := ed25519.NewKeyFromSeed(Block(seed, ed25519.SeedSize))
	return key, verifier.Chain{Producer: [32]byte(key.Public().(ed25519.PublicKey)), ID: core.DefaultChainID}
}

// Public returns a key's public half, as keygen prints it.
func Public(key ed25519.PrivateKey) string {
	return core.Hash(key.Public().(ed25519.PublicKey)).String()
}

// Sign returns the header of the default chain with its signature.
func Sign(key ed25519.PrivateKey, header core.Header) core.Header {
	header.ChainID = core.DefaultChainID
	copy(header.Signature[:], ed25519.Sign(key, header.Signed()))
	return header
}

// Client returns a light client that the caller closes.
func Client(relays ...string) *sampler.Client {
	return Must(sampler.New(sampler.Config{Relays: relays, Transport: native.Transport{}, Timeout: Patience}))
}

// Sample gives a new light client's verdict.
func Sample(t testing.TB, commitment core.Hash, relays ...string) sampler.Verdict {
	t.Helper()
	client := Client(relays...)
	defer client.Close()
	verdict, err := client.Verify(t.Context(), commitment, sampler.VerifyOptions{})
	Check(t, err)
	return verdict
}

// A Response is a whole HTTP answer. Its status is 0 if none came.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

var web = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: Patience}

// Do makes an HTTP request, with headers given as name, value, name, value.
func Do(method, url string, body io.Reader, headers ...string) Response {
	request := Must(http.NewRequest(method, url, body))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := web.Do(request)
	if err != nil {
		return Response{Body: err.Error()}
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return Response{response.StatusCode, response.Header, string(text)}
}

// Get is Do for a GET.
func Get(url string, headers ...string) Response { return Do(http.MethodGet, url, nil, headers...) }

// Metric reads one series of a relay, such as `pcmt_refusals_total{reason="max-rate"}`,
// or returns -1.
func Metric(relay, series string) float64 {
	for line := range strings.Lines(Get(relay + "/metrics").Body) {
		if value, ok := strings.CutPrefix(strings.TrimSpace(line), series+" "); ok {
			return Must(strconv.ParseFloat(value, 64))
		}
	}
	return -1
}

// AwaitMetric waits until a series has a value.
func AwaitMetric(t testing.TB, relay, series string, want float64) {
	t.Helper()
	Eventually(t, series+" to be "+strconv.FormatFloat(want, 'g', -1, 64), func() bool { return Metric(relay, series) == want })
}

// A Log collects output from several goroutines.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Await returns the first whole line that holds every part, once there is one.
func (l *Log) Await(t testing.TB, parts ...string) (found string) {
	t.Helper()
	Eventually(t, "a line with "+strings.Join(parts, " and "), func() bool {
		for found = range strings.Lines(l.String()) {
			lacks := func(part string) bool { return !strings.Contains(found, part) }
			if strings.HasSuffix(found, "\n") && !slices.ContainsFunc(parts, lacks) {
				return true
			}
		}
		return false
	})
	return strings.TrimSpace(found)
}

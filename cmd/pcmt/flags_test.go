package main

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/core"
)

func TestConfidenceIsNeverShownHigherThanItIs(t *testing.T) {
	for text, want := range map[string]string{
		"0.99": "99%", "99.9 %": "99.9%", "0.990199": "99.01%", "0.99999987654": "99.999987%", ".5": "50%",
	} {
		var c confidence
		if err := c.UnmarshalText([]byte(text)); err != nil || c.String() != want {
			t.Errorf("%q: got %v, %v; want %s", text, c, err, want)
		}
	}
}

func FuzzFlags(f *testing.F) {
	for _, text := range []string{"99%", "99", "1", "0", "NaN", "0,99", "1e-30", hex.EncodeToString(core.Header{ChainID: "pcmt"}.Bytes())} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var c confidence
		if inRange := c.UnmarshalText([]byte(text)) != nil || c > 1e-17 && c < 1; !inRange {
			t.Errorf("%q was read as %v", text, float64(c))
		}
		var first, again checkpoint
		if first.UnmarshalText([]byte(text)) == nil && (again.UnmarshalText([]byte(result.OfHeader(core.Header(first)).Encoded)) != nil || again != first) {
			t.Errorf("%q does not read back", text)
		}
	})
}

func FuzzPastedValues(f *testing.F) {
	key, id := strings.Repeat("ab", 32), "7/"+strings.Repeat("cd", 32)+"/app/2"
	for _, text := range []string{key + "," + strings.Repeat("ef", 32) + "@9", id + "/", `{"id":"` + id + `"}`, `{"commitment":"` + key + `"}`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		readsBack(t, text, func(p pin) string { return p.chain("").Pin() })
		readsBack(t, text, blobID.String)
		readsBack(t, text, commitment.String)
	})
}

func readsBack[T comparable, P interface {
	*T
	encoding.TextUnmarshaler
}](t *testing.T, text string, show func(T) string) {
	var first, again T
	if P(&first).UnmarshalText([]byte(text)) != nil {
		return
	}
	if err := P(&again).UnmarshalText([]byte(show(first))); err != nil || again != first {
		t.Errorf("%q was read as %s, and that as %s, %v", text, show(first), show(again), err)
	}
}

func FuzzSavedInclusionProof(f *testing.F) {
	f.Add([]byte("PCMI\x01"), []byte(`{"proof":"UENNSQ=="}`))
	f.Fuzz(func(t *testing.T, rest, junk []byte) {
		_, _ = formOfProof(junk).unwrap(junk)
		proof := append([]byte(inclusionProofMagic), rest...)
		encoded := base64.StdEncoding.EncodeToString(proof)
		for _, file := range []string{string(proof), encoded + "\r\n", `{"id":"0","proof":"` + encoded + `"}`} {
			if got, err := formOfProof([]byte(file)).unwrap([]byte(file)); err != nil || !bytes.Equal(got, proof) {
				t.Errorf("%q gave %q, %v", file, got, err)
			}
		}
	})
}

package verifier_test

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/test/arbitrary"
	"github.com/pcmt/pcmt/verifier"
)

// signers has one key more than a pin holds.
var signers = func() (keys []ed25519.PrivateKey) {
	for i := range 17 {
		keys = append(keys, ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(i)}, ed25519.SeedSize)))
	}
	return keys
}()

func publicOf(signer int) core.Hash { return core.Hash(signers[signer].Public().(ed25519.PublicKey)) }

func signedBy(signer int, h core.Header) core.Header {
	h.Signature = [64]byte(ed25519.Sign(signers[signer], h.Signed()))
	return h
}

// pinOf gives signer 0 the first heights, and each later signer those from a change on.
func pinOf(changes ...uint64) string {
	pin := publicOf(0).String()
	for i, height := range changes {
		pin += fmt.Sprintf(",%s@%d", publicOf(i+1), height)
	}
	return pin
}

func pinned(t rapid.TB, pin string) verifier.Chain {
	t.Helper()
	c, err := verifier.ParsePin(pin)
	if err != nil {
		t.Fatalf("%q: %v", pin, err)
	}
	c.ID = "pcmt"
	return c
}

func TestALoneKeyIsTheChainThatItAlwaysWas(t *testing.T) {
	if got, want := pinned(t, pinOf()), (verifier.Chain{Producer: publicOf(0), ID: "pcmt"}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAPinIsReadAsPeoplePasteIt(t *testing.T) {
	old, next := publicOf(0).String(), publicOf(1).String()
	want := pinned(t, pinOf(1000))
	for _, pin := range []string{
		old + ", " + next + " @ 1000",
		strings.ToUpper(old + "," + next + "@1000"),
		"0x" + old + ",0x" + next + "@1000",
		"\ufeff" + old + ",\r\n  " + next + "@1000\r\n",
		old + ",\u00a0" + next + "@\u200b1000\u200b",
		old + "," + next[:30] + "\n" + next[30:] + "@01000",
	} {
		if got := pinned(t, pin); got != want {
			t.Errorf("%q was read as %s", pin, got.Pin())
		}
	}
}

func TestABadPinIsToldWhy(t *testing.T) {
	a, b, c := publicOf(0).String(), publicOf(1).String(), publicOf(2).String()
	for pin, want := range map[string]string{
		"":                                   "got 0 hex digits",
		a[1:] + "," + b + "@5":               "key 1 of the pin: got 63 hex digits",
		a + "," + b[1:] + "@5":               "key 2 of the pin: got 63 hex digits",
		b + "@5":                             "write OLD,NEW@HEIGHT",
		b + "@5," + a:                        "write OLD,NEW@HEIGHT",
		a + "@0," + b + "@5":                 "takes no height",
		a + " " + b + "@5":                   "write OLD,NEW@HEIGHT",
		a + ";" + b + "@5":                   "write OLD,NEW@HEIGHT",
		a + "," + b:                          "key 2 of the pin: it needs the first height",
		a + "," + b + ":5":                   "write KEY@HEIGHT",
		a + ",":                              "remove the extra comma",
		a + ",," + b + "@5":                  "remove the extra comma",
		a + "," + b + "@1,000":               "no comma inside the height",
		a + "," + b + "@":                    "plain decimal digits",
		a + "," + b + "@1.000":               "plain decimal digits",
		a + "," + b + "@1 000":               "plain decimal digits",
		a + "," + b + "@1_000":               "plain decimal digits",
		a + "," + b + "@1e3":                 "plain decimal digits",
		a + "," + b + "@0x10":                "plain decimal digits",
		a + "," + b + "@-5":                  "plain decimal digits",
		a + "," + b + "@5@6":                 "plain decimal digits",
		a + "," + b + "@9223372036854775808": "below 2^63",
		a + "," + b + "@0":                   "must be above 0",
		a + "," + b + "@5," + c + "@5":       "key 3 of the pin: its height must be above 5, where key 2 begins",
		a + "," + b + "@5," + c + "@0":       "must be above 5",
		a + "," + b + "@5," + a + "@9":       "key 3 of the pin: it repeats key 1",
		a + "," + strings.ToUpper(a) + "@9":  "it repeats key 1",

		pinOf(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16): "17 keys, over the limit of 16",
	} {
		got, err := verifier.ParsePin(pin)
		if err == nil || !strings.Contains(err.Error(), want) || got != (verifier.Chain{}) {
			t.Errorf("%q gave %s and %v, want %q", pin, got.Pin(), err, want)
		}
	}
}

func TestEachHeightHasOneKey(t *testing.T) {
	arbitrary.Check(t, func(t *rapid.T) {
		changes := rapid.SliceOfNDistinct(rapid.Uint64Range(1, math.MaxInt64), 0, 15, rapid.ID).Draw(t, "changes")
		slices.Sort(changes)
		c := pinned(t, pinOf(changes...))
		if c.Pin() != pinOf(changes...) {
			t.Fatalf("written back as %s", c.Pin())
		}

		edge := rapid.SampledFrom(append([]uint64{1, math.MaxInt64}, changes...)).Draw(t, "edge")
		height := edge - rapid.Uint64Range(0, 1).Draw(t, "below")
		owner := 0
		for _, change := range changes {
			if change <= height {
				owner++
			}
		}
		if got := c.KeyAt(height); got != owner || c.Keys()[got].Public != publicOf(owner) {
			t.Fatalf("height %d has key %d, want %d", height, got, owner)
		}
		for signer := max(owner-1, 0); signer <= owner+1; signer++ {
			err := c.Header(signedBy(signer, core.Header{ChainID: c.ID, Height: height}))
			if refused := errors.Is(err, verifier.ErrOtherChain); refused == (signer == owner) {
				t.Fatalf("key %d at a height of key %d: %v", signer, owner, err)
			}
		}
	})
}

func TestAHeaderOfTheWrongKeyIsNoEquivocation(t *testing.T) {
	c := pinned(t, pinOf(7))
	genuine := signedBy(1, core.Header{ChainID: c.ID, Height: 7})
	rival := core.Header{ChainID: c.ID, Height: 7, Commitment: core.Hash{1}}
	if err := c.Equivocation(genuine, signedBy(1, rival)); err != nil {
		t.Error(err)
	}
	if err := c.Equivocation(genuine, signedBy(0, rival)); !errors.Is(err, verifier.ErrOtherChain) {
		t.Errorf("the old key convicted the new: %v", err)
	}
}

func TestAnInclusionProofHoldsOnlyUnderTheKeyOfItsHeight(t *testing.T) {
	honest, block := vectorBlock()
	proof := include(honest, block, blob.Namespace{'b'}, 2)
	c := pinned(t, pinOf(10, 20))
	for height, owner := range map[uint64]int{0: 0, 9: 0, 10: 1, 19: 1, 20: 2, math.MaxInt64: 2} {
		for signer := range 4 {
			proof.Header = signedBy(signer, core.Header{ChainID: c.ID, Height: height, Commitment: honest.Commitment()})
			id, data, err := c.Blob(proof.Bytes())
			held := err == nil && id.Height == height && string(data) == "four"
			refused := errors.Is(err, verifier.ErrOtherChain) && data == nil
			if (signer == owner && !held) || (signer != owner && !refused) {
				t.Errorf("key %d at height %d gave %q and %v", signer, height, data, err)
			}
		}
	}
}

func TestTheFrozenInclusionProofOutlivesItsKey(t *testing.T) {
	c := pinned(t, pinOf(8))
	c.ID = blobChain.ID
	if _, data, err := c.Blob(frozenInclusion); err != nil || string(data) != "four" {
		t.Errorf("got %q and %v", data, err)
	}
}

func FuzzParsePin(f *testing.F) {
	f.Add(pinOf())
	f.Add(pinOf(1, 1000, math.MaxInt64))
	f.Add(" 0x" + strings.ToUpper(pinOf(5)) + "\n")
	f.Fuzz(func(t *testing.T, pin string) {
		c, err := verifier.ParsePin(pin)
		if err != nil {
			return
		}
		if again, err := verifier.ParsePin(c.Pin()); err != nil || again != c {
			t.Fatalf("%q does not read back: %v", c.Pin(), err)
		}
		keys := c.Keys()
		if len(keys) != strings.Count(pin, ",")+1 || len(keys) > 16 || keys[0].From != 0 {
			t.Fatalf("got the keys %v", keys)
		}
		for i, key := range keys {
			if c.KeyAt(key.From) != i {
				t.Fatalf("key %d of %v signs nothing", i, keys)
			}
			if slices.ContainsFunc(keys[:i], func(earlier verifier.Key) bool { return earlier.Public == key.Public }) {
				t.Fatalf("key %d of %v is a repeat", i, keys)
			}
		}
	})
}

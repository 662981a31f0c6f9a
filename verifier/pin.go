package verifier

import (
	"crypto/ed25519"
	"errors"
	"math"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/decimal"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/pasted"
)

// maxKeys is the most that a pin holds.
const maxKeys = 16

// A Key signs a chain from one height up to the next key's.
type Key struct {
	Public [ed25519.PublicKeySize]byte
	From   uint64
}

// LaterKeys are the keys that follow a chain's first. Only [ParsePin] makes them, so
// they are all different, and their heights are above 0 and ascend.
type LaterKeys struct {
	packed string // each key and then its height: a slice would keep Chain from being compared
}

// Keys lists the chain's keys, in the order in which they sign.
func (c Chain) Keys() []Key {
	keys := []Key{{Public: c.Producer}}
	for packed := cursor.New([]byte(c.Later.packed)); packed.Len() > 0; {
		var key Key
		packed.Fill(key.Public[:])
		key.From = packed.Uint(8)
		keys = append(keys, key)
	}
	return keys
}

// KeyAt returns the place in Keys of the one that signs a height.
func (c Chain) KeyAt(height uint64) int {
	keys := c.Keys()
	index := len(keys) - 1
	for keys[index].From > height {
		index--
	}
	return index
}

// Pin returns the chain's keys as ParsePin reads them.
func (c Chain) Pin() string {
	pin := core.Hash(c.Producer).String()
	for _, key := range c.Keys()[1:] {
		pin += fault.Text(",", core.Hash(key.Public).String(), "@", key.From)
	}
	return pin
}

// ParsePin reads KEY, or KEY,KEY@HEIGHT,KEY@HEIGHT if each later key signs from a
// height on. A key is as core.ParseHash takes it. The chain's ID is left empty.
func ParsePin(pin string) (Chain, error) {
	if count := strings.Count(pin, ",") + 1; count > maxKeys {
		return Chain{}, fault.New("the pin has ", count, " keys, over the limit of ", maxKeys)
	}
	first, later, hasLater := strings.Cut(pin, ",")
	if strings.Contains(first, "@") {
		return Chain{}, errors.New("a pin begins with the chain's first key, which takes no height, and then a comma: write OLD,NEW@HEIGHT")
	}
	producer, err := core.ParseHash(first)
	if !hasLater {
		return Chain{Producer: producer}, err
	}
	if err != nil {
		return Chain{}, fault.New("key 1 of the pin: ", err)
	}

	chain := Chain{Producer: producer}
	for i, text := range strings.SplitN(later, ",", maxKeys) {
		if err := chain.addKey(text); err != nil {
			return Chain{}, fault.New("key ", i+2, " of the pin: ", err)
		}
	}
	return chain, nil
}

func (c *Chain) addKey(text string) error {
	key, err := parseLaterKey(text)
	if err != nil {
		return err
	}
	if err := c.checkSuccessor(key); err != nil {
		return err
	}
	c.Later.packed += string(cursor.AppendUint(key.Public[:], 8, key.From))
	return nil
}

func parseLaterKey(text string) (Key, error) {
	if pasted.Trim(text) == "" {
		return Key{}, errors.New("it is missing: remove the extra comma")
	}
	hex, height, hasHeight := strings.Cut(text, "@")
	if !hasHeight {
		return Key{}, errors.New("it needs the first height that it signs: write KEY@HEIGHT, with no comma inside the height")
	}
	public, err := core.ParseHash(hex)
	if err != nil {
		return Key{}, err
	}
	from, ok := decimal.Parse(pasted.Trim(height), math.MaxInt64)
	if !ok {
		return Key{}, errors.New("its height must be plain decimal digits, and below 2^63")
	}
	return Key{public, from}, nil
}

func (c Chain) checkSuccessor(key Key) error {
	keys := c.Keys()
	for i, earlier := range keys {
		if earlier.Public == key.Public {
			return fault.New("it repeats key ", i+1)
		}
	}
	if last := keys[len(keys)-1]; key.From <= last.From {
		return fault.New("its height must be above ", last.From, ", where key ", len(keys), " begins")
	}
	return nil
}

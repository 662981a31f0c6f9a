package main

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
)

// The types here are values that one command prints and the next takes. Each may
// come alone, or as the whole line of JSON that held it.

// unwrapJSON returns text as it is, unless it is a JSON object: then its field.
func unwrapJSON(text []byte, field string) (string, error) {
	if !strings.HasPrefix(string(text), "{") {
		return string(text), nil
	}
	var object map[string]any
	if err := json.Unmarshal(text, &object); err != nil {
		return "", fmt.Errorf("it begins like JSON, but is not one whole object: give only its %q", field)
	}
	value, ok := object[field].(string)
	if !ok {
		return "", fmt.Errorf("it is JSON, but has no %q", field)
	}
	return value, nil
}

type blobID struct{ blob.ID }

func (id *blobID) UnmarshalText(text []byte) error {
	bare, err := unwrapJSON(text, "id")
	if err != nil {
		return err
	}
	if _, err := core.ParseHash(bare); err == nil {
		return errors.New("this is a block's commitment, which sample and read take: a blob's id is HEIGHT/COMMITMENT/NAMESPACE/INDEX")
	}
	id.ID, err = blob.ParseID(strings.Trim(bare, "/"))
	return err
}

type commitment struct{ core.Hash }

func (c *commitment) UnmarshalText(text []byte) error {
	bare, err := unwrapJSON(text, "commitment")
	if err != nil {
		return err
	}
	if id, err := blob.ParseID(bare); err == nil {
		return fmt.Errorf("this is a blob's id, which get takes: its block's commitment is %v", id.Commitment)
	}
	c.Hash, err = core.ParseHash(bare)
	return err
}

type checkpoint core.Header

func (c *checkpoint) UnmarshalText(text []byte) error {
	bare, err := unwrapJSON(text, "encoded")
	if err != nil {
		return err
	}
	digits := strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(bare), "")), "0x")
	data, err := hex.DecodeString(digits)
	if err != nil {
		return errors.New("a checkpoint is a signed header, in hex")
	}
	if len(data) == core.HashSize {
		return errors.New(`this is a hash, and a checkpoint is a whole signed header: the "encoded" that follow --json prints`)
	}
	header, err := core.ParseHeader(data)
	*c = checkpoint(header)
	return err
}

package main

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"

	"github.com/pcmt/pcmt/cmd/internal/cli"
)

// maxInclusionProof has room for the blob that fills a default producer's largest block.
const maxInclusionProof = 1 << 30

// A proofForm is one way in which an inclusion proof gets saved.
type proofForm int

const (
	notAProof     proofForm = iota
	rawProof                // from get --proof
	gatewayAnswer           // the JSON of /v1/blobs/ID?proof=true
	base64Proof             // that answer's "proof" alone
)

var (
	gatewayAnswerStart = regexp.MustCompile(`^\s*\{\s*"(id|data|verdict|proof|error)"`)
	base64ProofStart   = regexp.MustCompile(`^\s*"?UENNS`)
)

func formOfProof(head []byte) proofForm {
	if bytes.HasPrefix(head, []byte(inclusionProofMagic)) {
		return rawProof
	}
	text := cli.DecodeText(head)
	switch {
	case gatewayAnswerStart.Match(text):
		return gatewayAnswer
	case base64ProofStart.Match(text):
		return base64Proof
	}
	return notAProof
}

// readInclusionProof returns the proof's own bytes, whichever form the file has.
func readInclusionProof(path string) ([]byte, error) {
	var form proofForm
	file, err := cli.Kind(func(head []byte) error {
		if form = formOfProof(head); form != notAProof {
			return nil
		}
		if bytes.HasPrefix(head, []byte(fraudProofMagic)) {
			return fmt.Errorf("%s is a fraud proof, which check-proof takes", path)
		}
		return fmt.Errorf("%s is no inclusion proof: get --proof writes one, and the gateway gives one with ?proof=true", path)
	}).Read(path, maxInclusionProof)
	if err != nil {
		return nil, err
	}
	proof, err := form.unwrap(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return proof, nil
}

func (f proofForm) unwrap(file []byte) ([]byte, error) {
	switch f {
	case gatewayAnswer:
		return proofInAnswer(cli.DecodeText(file))
	case base64Proof:
		return base64.StdEncoding.AppendDecode(nil, bytes.Trim(cli.DecodeText(file), "\" \t\r\n"))
	default:
		return file, nil
	}
}

// proofInAnswer passes over the answer's id and data, since only the proof can vouch for them.
func proofInAnswer(text []byte) ([]byte, error) {
	var answer struct {
		Proof []byte
		Error string
	}
	err := json.Unmarshal(text, &answer)
	switch {
	case err != nil:
		return nil, fmt.Errorf("it is not the gateway's whole answer: %w", err)
	case answer.Error != "":
		return nil, fmt.Errorf("it is the gateway's refusal: %.200q", answer.Error)
	case answer.Proof == nil:
		return nil, errors.New(`it has no "proof": ask the gateway with ?proof=true`)
	}
	return answer.Proof, nil
}

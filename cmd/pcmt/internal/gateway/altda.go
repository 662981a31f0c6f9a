package gateway

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
)

// A rollup keeps these on Ethereum for good, so they can never change:
//
//	0x01  0x70  u8 version (1)  u64 height  commitment[32]  u16 index
const (
	commitmentPrefix = "\x01\x70\x01"
	commitmentSize   = len(commitmentPrefix) + 8 + core.HashSize + 2
)

func formatCommitment(id blob.ID) []byte {
	b := binary.BigEndian.AppendUint64([]byte(commitmentPrefix), id.Height)
	return binary.BigEndian.AppendUint16(append(b, id.Commitment[:]...), uint16(id.Index))
}

// parseCommitment reads 0xHEX.
func parseCommitment(text string, namespace blob.Namespace) (blob.ID, error) {
	digits, marked := strings.CutPrefix(text, "0x")
	b, err := hex.DecodeString(digits)
	if !marked || err != nil {
		return blob.ID{}, errors.New("a commitment is 0x and an even number of hex digits")
	}
	rest, ours := bytes.CutPrefix(b, []byte(commitmentPrefix))
	if !ours || len(b) != commitmentSize {
		return blob.ID{}, fmt.Errorf("a pcmt commitment has %d bytes, and begins with 0x%x", commitmentSize, commitmentPrefix)
	}
	return blob.ID{
		Height: binary.BigEndian.Uint64(rest), Commitment: core.Hash(rest[8:]),
		Namespace: namespace, Index: int(binary.BigEndian.Uint16(rest[8+core.HashSize:])),
	}, nil
}

func (g *Gateway) put(w http.ResponseWriter, r *http.Request) error {
	if r.PathValue("commitment") != "" {
		return badRequest(errors.New("the gateway takes no Keccak commitments: run the batcher with --altda.da-service"))
	}
	if err := g.checkNamespaceParameter(r); err != nil {
		return err
	}
	id, err := g.submit(r, g.Namespace)
	if err != nil {
		return err
	}
	g.sendBytes(w, commitmentSize, bytes.NewReader(formatCommitment(id)))
	return nil
}

func (g *Gateway) get(w http.ResponseWriter, r *http.Request) error {
	id, err := parseCommitment(r.PathValue("commitment"), g.Namespace)
	if err != nil {
		return badRequest(err)
	}
	if err := g.checkNamespaceParameter(r); err != nil {
		return err
	}
	ctx, release := g.memory.open(r.Context())
	defer release()
	var batch pieces
	if _, err := g.fetch(ctx, &batch, nil, id); err != nil {
		return err
	}
	g.sendBytes(w, batch.length, &batch)
	return nil
}

// checkNamespaceParameter refuses the one query that would mislead its sender.
// Forks of the OP Stack add others of their own, which are passed over.
func (g *Gateway) checkNamespaceParameter(r *http.Request) error {
	for _, text := range r.URL.Query()["namespace"] {
		if namespace, _ := blob.ParseNamespace(text); namespace != g.Namespace {
			return badRequest(fmt.Errorf("/put and /get serve only the namespace %v (--namespace): use /v1/blobs for another", g.Namespace))
		}
	}
	return nil
}

// sendBytes states the length, so that an answer cut short cannot pass for a whole one.
func (g *Gateway) sendBytes(w http.ResponseWriter, length int, body io.WriterTo) {
	g.allowWriting(w)
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Length", strconv.Itoa(length))
	_, _ = body.WriteTo(w) // a caller that has gone can be told nothing
}

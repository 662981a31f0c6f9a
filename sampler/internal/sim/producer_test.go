package sim

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// A key is known by its place in the pin.
type key int

// foreignKey is in no pin.
const foreignKey key = 3

var privateKeys = sync.OnceValue(func() (keys [foreignKey + 1]ed25519.PrivateKey) {
	for i := range keys {
		keys[i] = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(i)}, ed25519.SeedSize))
	}
	return keys
})

func (k key) public() core.Hash { return core.Hash(privateKeys()[k].Public().(ed25519.PublicKey)) }

type statement struct {
	key    key
	header core.Header
}

// signatures saves signing a long chain again for each world.
var signatures = map[statement][ed25519.SignatureSize]byte{}

func (k key) sign(h core.Header) core.Header {
	const mostKept = 50_000
	h.ChainID = core.DefaultChainID
	signature, ok := signatures[statement{k, h}]
	if !ok {
		if len(signatures) == mostKept {
			clear(signatures)
		}
		copy(signature[:], ed25519.Sign(privateKeys()[k], h.Signed()))
		signatures[statement{k, h}] = signature
	}
	h.Signature = signature
	return h
}

// chain writes a pin as a user would, and parses it.
func (p pin) chain() verifier.Chain {
	text := key(0).public().String()
	for i, from := range p {
		text += fmt.Sprintf(",%v@%d", key(i+1).public(), from)
	}
	chain := must(verifier.ParsePin(text))
	chain.ID = core.DefaultChainID
	return chain
}

// A header is one that some key really signed. Two are the same only if they are
// one pointer.
type header struct {
	core.Header
	hash  core.Hash
	key   key
	block *block
	line  string
}

func (h *header) String() string { return fmt.Sprintf("%s/%d", h.line, h.Height) }

// A branch is a list of headers, lowest first.
type branch []*header

func (b branch) tip() *header {
	if len(b) == 0 {
		return nil
	}
	return b[len(b)-1]
}

// at returns the header at a height, if the branch's heights are consecutive.
func (b branch) at(height uint64) *header {
	if len(b) == 0 || height < b[0].Height || height > b.tip().Height {
		return nil
	}
	return b[height-b[0].Height]
}

// A line is a chain from height 0 that the producer goes on adding to.
type line struct {
	name    string
	headers branch
}

func (l *line) next() uint64 { return uint64(len(l.headers)) }

// fork returns a line that shares the heights below one.
func (l *line) fork(name string, height uint64) *line {
	return &line{name, slices.Clone(l.headers[:height])}
}

// A producer is whoever holds the keys: the operator, or a thief.
type producer struct {
	*world
	pin       pin // as the operator has announced it
	main      *line
	signed    map[core.Header]*header
	published []*block
	made      map[*design]int
	onPublish func(*block) // decides what each relay gets of a block

	cheated  map[key]bool // it signed a faulty block, or a header that is not in the main line
	misdated bool
}

// publish makes a block that this world has not seen, and hands it out.
func (p *producer) publish(d *design) *block {
	b := d.block(p.made[d])
	p.made[d]++
	p.published = append(p.published, b)
	p.onPublish(b)
	return b
}

// A draft is a header that is yet to be signed.
type draft struct {
	line   string
	key    key
	block  *block
	height uint64
	parent core.Hash
	skew   time.Duration // of its date
}

// draft proposes the next header of a line, as an honest producer would sign it.
func (p *producer) draft(on *line, b *block) draft {
	d := draft{line: on.name, key: p.pin.keyAt(on.next()), block: b, height: on.next()}
	if tip := on.headers.tip(); tip != nil {
		d.parent = tip.hash
	}
	return d
}

// sign tells nobody.
func (p *producer) sign(d draft) *header {
	date := p.Now().Add(d.skew).UnixMilli()
	signed := d.key.sign(core.Header{Height: d.height, Time: date, Parent: d.parent, Commitment: d.block.commitment})
	if p.signed[signed] == nil {
		p.signed[signed] = &header{Header: signed, hash: signed.Hash(), key: d.key, block: d.block, line: d.line}
	}
	if d.line != p.main.name || !d.block.correct() || d.parent != p.draft(p.main, nil).parent {
		p.cheated[d.key] = true
	}
	if d.skew != 0 {
		p.misdated = true
	}
	return p.signed[signed]
}

// extend adds a header to a line. Relays get it at the next announce.
func (p *producer) extend(l *line, d draft) {
	h := p.sign(d)
	l.headers = append(l.headers, h)
	p.log("key %d signs %v, of %v", h.key, h, h.block)
}

func (p *producer) announce() {
	for _, r := range p.relays {
		r.catchUp()
	}
}

// honest reports whether the key that now signs the main line has never cheated.
func (p *producer) honest() bool {
	tip := p.main.headers.tip()
	return tip != nil && !p.cheated[tip.key]
}

package producer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/redact"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/publish"
	"github.com/pcmt/pcmt/verifier"
)

// ErrStale matches the proof, from a peer, that the store is not the whole chain.
var ErrStale = errors.New("the producer will not sign")

var errHeld = limits.Over(wire.Busy, "peer", "the producer signs nothing until a peer has confirmed that its store holds the whole chain")

// Hold keeps the producer from signing until Release.
func (p *Producer) Hold() { p.held.Store(true) }

// Release undoes Hold.
func (p *Producer) Release() { p.held.Store(false) }

// Ready returns a *limits.Refusal while the producer is held.
func (p *Producer) Ready() error {
	if p.held.Load() {
		return errHeld
	}
	return nil
}

// Consult asks a relay whether the chain has a header that the store lacks. It returns
// nil if the relay shows none, and ErrStale if it does. Any other error is no answer.
func (p *Producer) Consult(ctx context.Context, peer string) error {
	headers, err := askPeer(ctx, peer, p.catalog.Length())
	if err != nil {
		return err
	}
	name := redact.URL(peer)
	var lacked []uint64
	for _, theirs := range headers {
		// A peer is believed only as far as a key has signed, so a liar can do nothing.
		if p.chain.Header(theirs) != nil {
			p.catalog.Log.Warn("a peer has a header that the pin rejects: it serves another chain, or a branch that a new key leaves behind", "peer", name, "height", theirs.Height)
			continue
		}
		ours, err := p.catalog.Headers(ctx, theirs.Height, 1)
		switch next := p.catalog.Length(); {
		case err != nil:
			return err
		case len(ours) == 0:
			lacked = append(lacked, theirs.Height)
		case ours[0].Hash() == theirs.Hash():
		case p.chain.KeyAt(theirs.Height) < p.chain.KeyAt(next): // that key may be in a thief's hands
			p.catalog.Log.Warn("a peer holds another branch of an earlier key: give it an empty store", "peer", name, "height", theirs.Height)
		default:
			return p.forked(name, theirs.Height, next)
		}
	}
	if len(lacked) > 0 {
		return p.behind(name, slices.Max(lacked))
	}
	return nil
}

func (p *Producer) behind(peer string, height uint64) error {
	return fmt.Errorf("%w: the peer %s has the chain's header at height %d, which the store lacks, so heights would be signed twice. "+
		"To copy what is missing, run the store as a watcher until its pcmt_chain_length is %d or more and its pcmt_watcher_pending_blocks is 0, "+
		"and then start the producer again. The watcher is pcmt serve with the same --store, no --key, and --follow %s --producer %s%s",
		ErrStale, peer, height, height+1, peer, p.chain.Pin(), chainIDFlag(p.chain))
}

func (p *Producer) forked(peer string, height, next uint64) error {
	used := p.chain.Keys()[:p.chain.KeyAt(height)+1]
	return fmt.Errorf("%w: the peer %s has another signed header at height %d, so that height was signed twice, and clients stop there. "+
		"Choose the store to keep, and go on under a key from pcmt keygen. To keep this one, write --key NEW.key --producer %s,NEW@%d",
		ErrStale, peer, height, formatPin(used), next)
}

func chainIDFlag(chain verifier.Chain) string {
	if chain.ID == core.DefaultChainID {
		return ""
	}
	return " --chain-id " + chain.ID
}

// askPeer returns a relay's headers on either side of a height, and then its head,
// as far as it has them. The head alone could be of a key that the pin does not know.
func askPeer(ctx context.Context, peer string, next uint64) ([]core.Header, error) {
	url, err := publish.BaseURL(peer)
	if err != nil {
		return nil, err
	}
	url.Scheme = map[string]string{"http": "ws", "https": "wss"}[url.Scheme]
	conn, err := native.Transport{}.Dial(ctx, url.String())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	around, err := askHeaders(conn, 1, wire.GetHeaders{From: max(next, 1) - 1, Count: 2})
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	head, err := askHeaders(conn, 2, wire.Subscribe{})
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return slices.Concat(around, head), nil
}

// askHeaders passes over pushes, and keeps no more than the two headers that were asked for.
func askHeaders(conn sampler.Conn, id uint32, request wire.Message) ([]core.Header, error) {
	if err := conn.Send(wire.Append(nil, id, request)); err != nil {
		return nil, err
	}
	for {
		data, err := conn.Receive()
		if err != nil {
			return nil, err
		}
		replyID, reply, err := wire.Parse(data)
		if replyID != id {
			continue
		}
		switch reply := reply.(type) {
		case wire.Headers:
			return reply.Headers[:min(2, len(reply.Headers))], nil
		case wire.Refusal:
			return nil, fmt.Errorf("it refused: %q", reply.Reason)
		}
		return nil, cmp.Or(err, errors.New("its reply holds no headers"))
	}
}

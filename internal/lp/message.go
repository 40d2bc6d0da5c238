package lp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/wire"
)

type kind uint8

const (
	// These stand alone. Whoever needs an answer repeats the question.
	kindPiece kind = iota + 1
	kindAsk
	kindTell
	kindPropose
	kindPromise
	kindBegin
	kindAbandon
	kindWant
	kindChunk
	kindPeek
	kindPicture
	kindHandOver
	kindHanded

	// These belong to an epoch, and are numbered: a gap abandons it.
	kindFrame
	kindSignal
	kindPartials
	kindSeries
	kindPing
	kindPong
	kindAccount
	kindParcel
	kindLoaded
	kindShipped
	kindShard
	kindSaved
	kinds
)

func (k kind) bytesMax() int {
	switch k {
	case kindFrame, kindParcel, kindAccount, kindBegin:
		return bulkBytesMax
	case kindPiece, kindTell, kindPropose, kindPromise, kindPicture, kindPartials, kindSeries, kindSaved:
		return controlBytesMax
	case kindChunk:
		return chunkBytes + smallBytesMax
	}
	return smallBytesMax
}

// IsFrame reports whether a message is a frame, for those who count them.
func IsFrame(message []byte) bool { return len(message) > 0 && kind(message[0]) == kindFrame }

// ballot names a chain of epochs, which a fault ends as a whole.
type ballot struct {
	counter uint32
	nonce   uint64
}

type epochID struct {
	ballot
	stops uint32
}

func epochFromWire(e *wire.Epoch) epochID {
	return epochID{ballot{e.GetCounter(), e.GetNonce()}, e.GetStops()}
}

func (id epochID) wire() *wire.Epoch {
	if id == (epochID{}) {
		return nil
	}
	return &wire.Epoch{Counter: id.counter, Nonce: id.nonce, Stops: id.stops}
}

// header comes before each protobuf body. Its size is fixed so that a job can marshal a frame
// behind it, and an event number the frame without a copy.
type header struct {
	kind     kind
	run      uint64
	epoch    epochID
	sequence uint32
}

const headerBytes = 29

func (h header) put(b []byte) {
	b[0] = byte(h.kind)
	binary.LittleEndian.PutUint64(b[1:], h.run)
	binary.LittleEndian.PutUint32(b[9:], h.epoch.counter)
	binary.LittleEndian.PutUint64(b[13:], h.epoch.nonce)
	binary.LittleEndian.PutUint32(b[21:], h.epoch.stops)
	binary.LittleEndian.PutUint32(b[25:], h.sequence)
}

func parse(b []byte) (h header, body []byte, err error) {
	if len(b) < headerBytes {
		return h, nil, fmt.Errorf("a message of %d bytes is too short", len(b))
	}
	le := binary.LittleEndian
	h = header{kind(b[0]), le.Uint64(b[1:]), epochID{ballot{le.Uint32(b[9:]), le.Uint64(b[13:])}, le.Uint32(b[21:])}, le.Uint32(b[25:])}
	if h.kind == 0 || h.kind >= kinds {
		return h, nil, fmt.Errorf("no message is of kind %d", h.kind)
	}
	if len(b) > h.kind.bytesMax() {
		return h, nil, fmt.Errorf("a message of kind %d has %d bytes, over the limit of %d", h.kind, len(b), h.kind.bytesMax())
	}
	return h, b[headerBytes:], nil
}

// pack marshals a body, which may be nil, behind room for a header.
func pack(body proto.Message) []byte {
	return appendMessage(make([]byte, headerBytes, headerBytes+proto.Size(body)), body)
}

func appendMessage(b []byte, m proto.Message) []byte {
	b, err := proto.MarshalOptions{Deterministic: true}.MarshalAppend(b, m)
	if err != nil {
		panic(err) // Only text that has not been through clip can fail.
	}
	return b
}

// send sends a message that stands alone.
func (n *Node) send(to *peer, k kind, body proto.Message) { n.post(to, header{kind: k}, pack(body)) }

// post fills in a packed message's header and sends it, in pieces if it is large. A piece gives
// its offset as its sequence, and the whole size as its stops.
func (n *Node) post(to *peer, h header, message []byte) {
	if to == nil || to.gone {
		return
	}
	if r := n.run; r != nil {
		h.run = r.id.nonce
		r.work.messages++
		r.work.bytes += int64(len(message))
	}
	h.put(message)
	if len(message) <= pieceBytes {
		n.out.Sends = append(n.out.Sends, Send{to.id, message})
		return
	}
	for at := 0; at < len(message); at += pieceBytes {
		piece := append(make([]byte, headerBytes), message[at:min(at+pieceBytes, len(message))]...)
		header{kind: kindPiece, epoch: epochID{stops: uint32(len(message))}, sequence: uint32(at)}.put(piece)
		n.out.Sends = append(n.out.Sends, Send{to.id, piece})
	}
}

func (n *Node) receivePiece(p *peer, h header, body []byte) error {
	if h.sequence == 0 {
		p.pieces = nil
	}
	size := int(h.epoch.stops)
	if size > bulkBytesMax || int(h.sequence)+len(body) > size {
		p.pieces = nil
		return fmt.Errorf("a piece does not fit its message of %d bytes", size)
	}
	if int(h.sequence) != len(p.pieces) {
		p.pieces = nil // A link broke in mid-message, which its sender knows.
		return nil
	}
	if p.pieces = append(p.pieces, body...); len(p.pieces) < size {
		return nil
	}
	whole := p.pieces
	p.pieces = nil
	if len(whole) > 0 && kind(whole[0]) == kindPiece {
		return errors.New("pieces are nested")
	}
	return n.receive(p, whole)
}

// decoded unmarshals a body for its handler.
func decoded[T any, M interface {
	*T
	proto.Message
}](body []byte, handle func(M) error) error {
	m := M(new(T))
	if err := proto.Unmarshal(body, m); err != nil {
		return err
	}
	return handle(m)
}

func (n *Node) receive(p *peer, data []byte) error {
	h, body, err := parse(data)
	if err != nil || p.otherBuild {
		return err
	}
	n.stirred = n.stirred || h.kind != kindFrame
	if h.kind >= kindFrame {
		return n.route(p, h, body)
	}
	ours := n.run != nil && n.run.id.nonce == h.run
	switch h.kind {
	case kindPiece:
		return n.receivePiece(p, h, body)
	case kindAsk:
		n.tellRun(p)
	case kindTell:
		return decoded(body, func(m *wire.Record) error { return n.onTell(p, m) })
	case kindPropose:
		return decoded(body, func(m *wire.Proposal) error { return n.onProposal(p, m) })
	case kindPromise:
		return decoded(body, func(m *wire.Promise) error { return n.onPromise(p, m) })
	case kindWant:
		return decoded(body, func(m *wire.Chunk) error { return n.onWant(p, m) })
	case kindChunk:
		return decoded(body, func(m *wire.Chunk) error { return n.onChunk(p, m) })
	case kindPeek:
		return decoded(body, func(m *wire.Picture) error { n.onPeek(p, m); return nil })
	case kindPicture:
		return decoded(body, func(m *wire.Picture) error { n.onPicture(p.id, m); return nil })
	case kindHandOver:
		p.handingOver, p.leaving, n.leaversWait = true, true, true
		n.keeper.dirty = true
	case kindHanded:
		p.handed = true
	case kindBegin:
		if ours {
			return decoded(body, n.onCharter)
		}
	case kindAbandon:
		if ours {
			n.onAbandon(p, h.epoch)
		}
	}
	return nil
}

// held is a message of an epoch that has not begun here yet.
type held struct {
	header
	body []byte
}

// route hands a message to its epoch, drops it if that is past, or else keeps it. A sender cannot
// leave an epoch without us except by abandoning it, so only its latest epoch matters.
func (n *Node) route(p *peer, h header, body []byte) error {
	r := n.run
	if r == nil || r.id.nonce != h.run || r.outcome != nil || r.isDead(h.epoch.ballot) {
		return nil
	}
	if e := r.epoch; e != nil && e.id.ballot == h.epoch.ballot && h.epoch.stops <= e.id.stops {
		if h.epoch.stops < e.id.stops {
			return nil
		}
		return n.deliver(e, p, h, body)
	}
	if len(p.early) > 0 && p.early[0].epoch != h.epoch {
		p.early = nil
	}
	size := len(body)
	for _, m := range p.early {
		size += len(m.body)
	}
	if len(p.early) >= earlyMax || size > bulkBytesMax {
		p.early = nil
		return errors.New("too many messages for an epoch that has not begun")
	}
	p.early = append(p.early, held{h, bytes.Clone(body)})
	return nil
}

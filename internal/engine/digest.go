package engine

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/zeebo/xxh3"
)

// Digest is the sum of the hashes of entities and tiles, which no placement changes.
type Digest [2]uint64

func (d *Digest) merge(o Digest) {
	var carry uint64
	d[0], carry = bits.Add64(d[0], o[0], 0)
	d[1] += o[1] + carry
}

func (d *Digest) add(data []byte) {
	h := xxh3.Hash128(data)
	d.merge(Digest{h.Lo, h.Hi})
}

func (d Digest) hex() string { return fmt.Sprintf("%016x%016x", d[1], d[0]) }

func appendWords(data []byte, words ...uint64) []byte {
	for _, w := range words {
		data = binary.LittleEndian.AppendUint64(data, w)
	}
	return data
}

// Digest returns the LP's part of the state's digest.
func (e *Engine) Digest() (d Digest) {
	var (
		data    []byte
		records []uint64
		letters []Letter
	)
	e.eachOwn(func(h *herd, i int) {
		row, private := h.cur.header(i), h.cur.private(i)
		x, y := h.cur.position(i)
		data = appendWords(data[:0], uint64(h.index), row.id, math.Float64bits(x), math.Float64bits(y), uint64(len(private)))
		data = append(h.Layout.AppendFields(data, h.stateBytes(row)), private...)
		records = e.appendMail(records[:0], h, i)
		letters, _ = e.w.appendLetters(letters[:0], records) // They were checked when they came.
		for _, l := range letters {
			v := l.envelope
			data = appendWords(data, v.from, uint64(v.tick), uint64(v.due), uint64(v.channel), uint64(v.bytes))
			if body, raw := l.Body(); raw {
				data = append(data, body...)
			} else {
				data = e.w.Channels[v.channel].Layout.AppendFields(data, body)
			}
		}
		d.add(data)
	})
	e.eachOwnTile(func(p *plane, tile int) {
		data = appendWords(data[:0], cellBit|uint64(p.index), uint64(tile))
		for cells := p.cur[tile]; len(cells) > 0; cells = cells[p.Layout.Size:] {
			data = p.Layout.AppendFields(data, cells[:p.Layout.Size])
		}
		d.add(data)
	})
	return d
}

// Digest returns the digest of a whole state, in hex.
func (w *World) Digest(parts []Digest) string {
	var d Digest
	for _, part := range parts {
		d.merge(part)
	}
	var data []byte
	for node, id := range w.Nodes() {
		out := &w.graph.out
		data = appendWords(data[:0], math.MaxUint64, id)
		for i, partner := range out.of(node) {
			data = appendWords(data, w.graph.ids[partner])
			if out.weights != nil {
				data = appendWords(data, math.Float64bits(out.weights[out.start[node]+int64(i)]))
			}
		}
		d.add(data)
	}
	return d.hex()
}

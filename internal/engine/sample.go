package engine

import (
	"math/bits"

	"github.com/starling-sim/starling/internal/plain"
	"github.com/starling-sim/starling/internal/random"
	"github.com/starling-sim/starling/internal/wire"
)

const (
	// SampleFields is how many fields a sample shows of each entity and cell.
	SampleFields = 4
	// SamplePixels is the side of the picture of the first layer, which is stretched over the world.
	SamplePixels = 256
)

// Sample returns a picture of the LP with up to limit entities. Their IDs choose
// them, so one picture shows the same as the last, wherever they have gone.
func (e *Engine) Sample(limit int) *wire.Sample {
	s := new(wire.Sample)
	rarity := uint64(1)<<bits.Len(uint(max(e.Entities()-1, 0)/max(limit, 1))) - 1
	e.eachOwn(func(h *herd, i int) {
		row := h.cur.header(i)
		if random.Mix(row.id+1)&rarity != 0 || len(s.Ids) >= limit {
			return
		}
		s.Ids, s.Kinds = append(s.Ids, row.id), append(s.Kinds, uint32(h.index))
		if h.cur.spatial {
			s.X, s.Y = append(s.X, float32(h.cur.x[i])), append(s.Y, float32(h.cur.y[i]))
		}
		s.Fields = appendSampleFields(s.Fields, h.Layout, h.stateBytes(row))
	})
	for _, tile := range e.layout.own {
		s.Tiles = append(s.Tiles, uint32(tile))
	}
	if len(e.planes) == 0 {
		return s
	}
	p, c := e.planes[0], &e.w.cells
	for pixel := range SamplePixels * SamplePixels {
		tile, at, _ := c.find(pixel%SamplePixels*len(c.x.tile)/SamplePixels, pixel/SamplePixels*len(c.y.tile)/SamplePixels)
		if e.ownsCells(p, tile) {
			s.Pixels = append(s.Pixels, uint32(pixel))
			s.Cells = appendSampleFields(s.Cells, p.Layout, p.cur[tile][at*p.Layout.Size:][:p.Layout.Size])
		}
	}
	return s
}

func appendSampleFields(fields []float32, layout *plain.Layout, value []byte) []float32 {
	var shown [SampleFields]float32
	for i, f := range layout.Fields[:min(len(layout.Fields), SampleFields)] {
		shown[i] = float32(f.Float(value))
	}
	return append(fields, shown[:]...)
}

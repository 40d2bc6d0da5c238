package engine

import (
	"math"

	"github.com/starling-sim/starling/internal/wire"
)

// With free placement in a space, each frame says which bins its sender will need
// phantoms of after the next phase: its interest. An LP cannot speak for entities
// that are yet to come to it, so their present host gazes on its behalf.

func (e *Engine) gazing() bool { return e.w.free && e.w.Space != nil && e.lps > 1 }

func (w *World) interestWords() int { return (w.Territory.X.Bins*w.Territory.Y.Bins + 63) / 64 }

// sweep returns the bins that can hold, after a phase, whatever is within reach of
// a position before it.
func (w *World) sweep(x, y float64) (col, cols, row, rows int) {
	t, r := w.Territory, min(w.Space.Reach+w.Space.Stride, math.MaxFloat32)
	col, cols = t.X.Cover(x, r)
	row, rows = t.Y.Cover(y, r)
	return col, cols, row, rows
}

// cover adds the bins that an entity may see after its next move.
func (w *World) cover(bins []uint64, x, y float64) {
	across, down := w.Territory.X.Bins, w.Territory.Y.Bins
	col, cols, row, rows := w.sweep(x, y)
	if math.IsInf(w.Space.Stride, 1) && bins[0]&1 != 0 {
		return // The first entity covered everything.
	}
	wrapped := max(col+cols-across, 0)
	for range rows {
		setBits(bins, row*across+col, cols-wrapped)
		setBits(bins, row*across, wrapped)
		if row++; row == down {
			row = 0
		}
	}
}

func setBits(words []uint64, first, count int) {
	for count > 0 {
		n := min(count, 64-first%64)
		words[first/64] |= math.MaxUint64 >> (64 - n) << (first % 64)
		first, count = first+n, count-n
	}
}

// packInterest gathers the workers' interest and gazes in the first worker.
func (e *Engine) packInterest(frames []*wire.Frame) {
	first := e.actors[0]
	for _, a := range e.actors[1:] {
		for i, word := range a.wanted {
			first.wanted[i] |= word
		}
		first.tally.gazes, a.tally.gazes = append(first.tally.gazes, a.tally.gazes...), nil
	}
	for _, f := range frames {
		f.Interest, f.Gazes = bytesOf(first.wanted), first.tally.gazes
	}
}

func (e *Engine) absorbInterest(frames []*wire.Frame) error {
	if !e.gazing() {
		return nil
	}
	first := e.actors[0]
	gazes := first.tally.gazes
	first.tally.gazes = nil
	e.interest[e.self] = append(e.interest[e.self][:0], first.wanted...)
	for i, f := range frames {
		if len(f.Interest) != 8*len(first.wanted) {
			return malformed("interest")
		}
		e.interest[e.neighbours[i]] = appendPadded(e.interest[e.neighbours[i]][:0], f.Interest)
		gazes = append(gazes, f.Gazes...)
	}
	for _, g := range gazes {
		if int(g.GetLp()) >= e.lps || !e.w.Space.holds(g.GetX(), g.GetY()) {
			return malformed("gaze")
		}
		e.w.cover(e.interest[g.GetLp()], g.GetX(), g.GetY())
	}
	return nil
}

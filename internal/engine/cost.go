package engine

import (
	"sync/atomic"
	"time"
)

const (
	// What work costs in virtual time, and what it is taken to cost until it is measured.
	virtualEntityCost = 100 * time.Nanosecond
	virtualCellCost   = 10 * time.Nanosecond
	virtualFrameCost  = time.Microsecond

	// Tiles are timed in two steps running of so many. The lesser time counts, since
	// the system may have taken the core away in one of them.
	timingSteps = 16

	noTile = -1
)

// costs is what the LP's tiles take to compute, in nanoseconds of one core a step.
type costs struct {
	opened   int64
	sampling bool
	taken    []atomic.Int64
	earlier  []int64
	tiles    []int64 // 0 if not measured
	// overhead is what an entity costs besides its rules, and mean what it costs in all.
	overhead, earlierOverhead, mean float64
	cut                             int64 // as it was at the halt
}

func (c *costs) open(e *Engine) {
	*c = costs{opened: e.step}
	if !e.w.free {
		tiles := e.w.Territory.Tiles()
		c.taken, c.earlier, c.tiles = make([]atomic.Int64, tiles), make([]int64, tiles), make([]int64, tiles)
	}
}

func (c *costs) beginStep(step int64) {
	c.sampling = c.tiles != nil && (step-c.opened-1)%timingSteps < 2
}

func (c *costs) endStep(e *Engine) {
	if !c.sampling {
		return
	}
	first, second := e.step == c.opened+1, (e.step-c.opened-1)%timingSteps == 1
	var timed, kept int64
	for tile := range c.taken {
		now := c.taken[tile].Load()
		if now != 0 {
			c.taken[tile].Store(0)
		}
		if second && c.earlier[tile] > 0 {
			c.tiles[tile] = min(now, c.earlier[tile])
		} else if first || second {
			c.tiles[tile] = now
		}
		c.earlier[tile], timed, kept = now, timed+now, kept+c.tiles[tile]
	}
	busy := e.report.Sort * time.Duration(len(e.actors))
	for _, a := range e.actors {
		busy += a.busy
	}
	entities := float64(max(e.report.EntitySteps, 1))
	overhead := float64(max(int64(busy)-timed, 0)) / entities
	if first {
		c.overhead = overhead
	} else if second {
		c.overhead = min(overhead, c.earlierOverhead)
	}
	c.earlierOverhead, c.mean = overhead, c.overhead+float64(kept)/entities
}

// of returns the cost of a tile that holds so many entities now.
func (c *costs) of(w *World, tile, entities int) float64 {
	switch {
	case c.tiles != nil && c.tiles[tile] > 0:
		return float64(c.tiles[tile]) + c.overhead*float64(entities)
	case c.mean > 0 && len(w.Layers) == 0:
		return c.mean * float64(entities)
	}
	return float64(virtualEntityCost)*float64(entities) + float64(virtualCellCost)*float64(w.tileCells(tile))
}

func (w *World) tileCells(tile int) int {
	if len(w.Layers) == 0 {
		return 0
	}
	whole := w.cells.area(tile)
	return whole.width * whole.height
}

func (w *World) tileCellBytes(tile int) (bytes int) {
	for _, l := range w.Layers {
		bytes += w.tileCells(tile) * l.Layout.Size
	}
	return bytes
}

// stopwatch charges a worker's time to the tile that it is in.
type stopwatch struct {
	tile  int
	since time.Duration
}

func (w *stopwatch) turnTo(e *Engine, tile int) {
	if tile == w.tile || !e.costs.sampling {
		return
	}
	now := e.now()
	if w.tile != noTile {
		e.costs.taken[w.tile].Add(int64(now - w.since))
	}
	w.tile, w.since = tile, now
}

// spend lets virtual time pass for work at a position.
func (e *Engine) spend(cost time.Duration, x, y float64) {
	if !e.virtual() {
		return
	}
	if e.options.Weigh != nil {
		cost = time.Duration(float64(cost) * e.options.Weigh(x, y, e.step))
	}
	e.spent += cost
}

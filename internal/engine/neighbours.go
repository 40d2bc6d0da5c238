package engine

import (
	"math"
	"unsafe"
)

// Neighbour is an entity within reach, laid out as package model expects.
type Neighbour struct {
	DX, DY, Dist2 float64
	// row is no pointer, so that filters can store it freely. The herd keeps it alive.
	row uintptr
}

func (n *Neighbour) header() *header { return *(**header)(unsafe.Pointer(&n.row)) }

// sight is what the entity or cell of one turn sees of one kind.
type sight struct {
	query
	visit  uint64
	n      int
	room   []Neighbour
	starts []int32
	filter func(*query) int
}

// focus readies the actor's sights for a phase.
func (a *Actor) focus() {
	for kind, h := range a.e.herds {
		s := &a.sights[kind]
		s.xs, s.ys, s.starts = unsafe.SliceData(h.cur.x), unsafe.SliceData(h.cur.y), h.starts
		s.rows, s.rowBytes = uintptr(unsafe.Pointer(unsafe.SliceData(h.cur.rows))), uintptr(8*h.cur.words)
		s.reach2, s.filter = a.space.Reach*a.space.Reach, fastestFilter()
		if room := min(9*h.fullestBin, h.cur.n) + overrun; h.cur.spatial && room > len(s.room) {
			s.room = unshared[Neighbour](room + room/2)
			s.out, s.picks = &s.room[0], &unshared[int32](len(s.room))[0]
		}
	}
}

// Neighbours returns the entities of the actor's own kind within reach.
func (a *Actor) Neighbours() []Neighbour { return a.Near(a.herd.index) }

// Near returns the entities of a kind within reach.
func (a *Actor) Near(kind int) []Neighbour {
	s := &a.sights[kind]
	if s.visit != a.visit {
		s.visit, s.x, s.y, s.self = a.visit, a.x0, a.y0, -1
		if a.herd != nil && a.herd.index == kind {
			s.self = a.row
		}
		// Away from the edges, the nine bins around a point are three runs of rows.
		g := &a.grain
		col, row := int(s.x*g.perX)-1, int(s.y*g.perY)-1
		if uint(col) < g.cols && uint(row) < g.rows {
			starts := unsafe.Add(unsafe.Pointer(unsafe.SliceData(s.starts)), 4*(row*g.across+col))
			above, level, below := (*[4]int32)(starts), (*[4]int32)(unsafe.Add(starts, 4*g.across)), (*[4]int32)(unsafe.Add(starts, 8*g.across))
			s.runs[0].lo, s.runs[0].hi = above[0], above[3]
			s.runs[1].lo, s.runs[1].hi = level[0], level[3]
			s.runs[2].lo, s.runs[2].hi = below[0], below[3]
			s.n = s.filter(&s.query)
		} else {
			a.lookRound(kind)
		}
	}
	near := s.room[:s.n:s.n]
	if a.inner {
		a.local += int64(len(near))
	} else {
		a.meetAll(near)
	}
	return near
}

// grain is the territory's bins as Near's fast path needs them. It is zero where
// there is none: on a grid, with layers, and while the world is being made.
type grain struct {
	perX, perY float64
	cols, rows uint // away from the edges
	across     int
}

func (w *World) grain() grain {
	t := w.Territory
	if t == nil || w.Space.Grid || t.X.BinsPerUnit() == 0 {
		return grain{}
	}
	return grain{t.X.BinsPerUnit(), t.Y.BinsPerUnit(), uint(max(t.X.Bins-2, 0)), uint(max(t.Y.Bins-2, 0)), t.X.Bins}
}

// lookRound serves the edges and seams of the world, and grids.
func (a *Actor) lookRound(kind int) {
	a.inSpace()
	a.stepping("look around")
	t, s, cur := a.e.w.Territory, &a.sights[kind], &a.e.herds[kind].cur
	col, cols := t.X.Beside(t.X.Bin(s.x), 1, t.X.Bins)
	row, rows := t.Y.Beside(t.Y.Bin(s.y), 1, t.Y.Bins)
	wrapped := max(col+cols-t.X.Bins, 0)
	s.n = 0
	for range rows {
		starts := s.starts[row*t.X.Bins:]
		s.sift(&a.space, cur, int(starts[col]), int(starts[col+cols-wrapped]))
		if wrapped > 0 {
			s.sift(&a.space, cur, int(starts[0]), int(starts[wrapped]))
		}
		if row++; row == t.Y.Bins {
			row = 0
		}
	}
}

func (s *sight) sift(space *Space, t *table, lo, hi int) {
	x, y, n, self, room := s.x, s.y, s.n, s.self, s.room
	xs, ys, row := t.x[:hi], t.y[:hi], s.rows+uintptr(lo)*s.rowBytes
	for i := lo; i < len(xs); i++ {
		dx, dy := space.shortest(xs[i]-x, space.Width), space.shortest(ys[i]-y, space.Height)
		dist2 := float64(dx*dx) + float64(dy*dy)
		near := &room[n]
		near.DX, near.DY, near.Dist2, near.row = dx, dy, dist2, row
		if row += s.rowBytes; space.Grid {
			n += one(math.Abs(dx) <= space.Reach) & one(math.Abs(dy) <= space.Reach) & one(i != self)
		} else {
			n += one(dist2 < s.reach2) & one(i != self)
		}
	}
	s.n = n
}

// look is Near without counting interactions.
func (a *Actor) look(kind int) []Neighbour {
	inner, local := a.inner, a.local
	a.inner = true
	near := a.Near(kind)
	a.inner, a.local = inner, local
	return near
}

// inSight finds an entity within reach, the actor's own included.
func (a *Actor) inSight(id uint64) (*header, int) {
	if a.id == id {
		return a.herd.cur.header(a.row), a.herd.index
	}
	if a.e.w.Space == nil {
		return nil, 0
	}
	for kind := range a.sights {
		near := a.look(kind)
		for i := range near {
			if row := near[i].header(); row.id == id {
				return row, kind
			}
		}
	}
	return nil, 0
}

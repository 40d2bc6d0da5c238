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
	visit uint64
	room  []Neighbour
	n     int
}

// Neighbours returns the entities of the actor's own kind within reach.
func (a *Actor) Neighbours() []Neighbour { return a.Near(a.herd.index) }

// Near returns the entities of a kind within reach.
func (a *Actor) Near(kind int) []Neighbour {
	near := a.look(kind)
	if a.inner {
		a.local += int64(len(near))
		return near
	}
	for i := range near {
		a.meet(near[i].header(), near[i].Dist2)
	}
	return near
}

// look is Near without counting interactions.
func (a *Actor) look(kind int) []Neighbour {
	s := &a.sights[kind]
	if s.visit == a.visit {
		return s.room[:s.n:s.n]
	}
	e := a.e
	t := e.w.Territory
	if t == nil || e.resting {
		a.inSpace()
		a.stepping("look around")
	}
	h, q := e.herds[kind], &a.query
	q.x, q.y, q.self = a.x0, a.y0, 0
	q.xs, q.ys, q.rowBytes = unsafe.SliceData(h.cur.x), unsafe.SliceData(h.cur.y), uintptr(8*h.cur.words)
	q.rows = uintptr(unsafe.Pointer(unsafe.SliceData(h.cur.rows)))
	if h == a.herd {
		q.self = q.rows + uintptr(a.row)*q.rowBytes
	}
	col, row := t.X.Bin(q.x), t.Y.Bin(q.y)
	if across := t.X.Bins; !a.space.Grid && col > 0 && row > 0 && col < across-1 && row < t.Y.Bins-1 {
		starts := h.starts[(row-1)*across+col-1:]
		q.runs = [3]span{{starts[0], starts[3]}, {starts[across], starts[across+3]}, {starts[2*across], starts[2*across+3]}}
		s.reserve(int(q.runs[0].hi - q.runs[0].lo + q.runs[1].hi - q.runs[1].lo + q.runs[2].hi - q.runs[2].lo))
		q.out = unsafe.SliceData(s.room)
		s.n = filter(q)
	} else {
		a.lookRound(h, s, col, row)
	}
	s.visit = a.visit
	return s.room[:s.n:s.n]
}

func (s *sight) reserve(candidates int) {
	if n := candidates + filterOverrun; n > len(s.room) {
		s.room = resized(s.room, n)
	}
}

// lookRound serves the edges and seams of the world, and grids.
func (a *Actor) lookRound(h *herd, s *sight, col, row int) {
	t := a.e.w.Territory
	col, cols := t.X.Beside(col, 1, t.X.Bins)
	row, rows := t.Y.Beside(row, 1, t.Y.Bins)
	wrapped := max(col+cols-t.X.Bins, 0)
	s.n = 0
	for range rows {
		starts := h.starts[row*t.X.Bins:]
		a.sift(&h.cur, s, starts[col], starts[col+cols-wrapped])
		if wrapped > 0 {
			a.sift(&h.cur, s, starts[0], starts[wrapped])
		}
		if row++; row == t.Y.Bins {
			row = 0
		}
	}
}

func (a *Actor) sift(t *table, s *sight, lo, hi int32) {
	s.reserve(s.n + int(hi-lo))
	q, space, n := &a.query, &a.space, s.n
	for i := lo; i < hi; i++ {
		dx, dy := space.shortest(t.x[i]-q.x, space.Width), space.shortest(t.y[i]-q.y, space.Height)
		near := Neighbour{dx, dy, float64(dx*dx) + float64(dy*dy), q.rows + uintptr(i)*q.rowBytes}
		s.room[n] = near
		if space.Grid {
			n += one(math.Abs(dx) <= space.Reach) & one(math.Abs(dy) <= space.Reach) & one(near.row != q.self)
		} else {
			n += one(near.Dist2 < q.reach2) & one(near.row != q.self)
		}
	}
	s.n = n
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

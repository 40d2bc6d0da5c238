package engine

import (
	"math"

	"github.com/starling-sim/starling/internal/input"
	"github.com/starling-sim/starling/internal/random"
	"github.com/starling-sim/starling/internal/wire"
)

// ScatterMax is the most cells that one scatter draws.
const ScatterMax = math.MaxInt32

// Populate makes the LP's share of step 0. An entity may start anywhere, so every
// LP makes them all, one at a time, and keeps its own.
func (e *Engine) Populate(wired *wire.Plan, self, lps int) (err error) {
	p, err := e.w.readPlan(wired, lps)
	if err != nil {
		return err
	}
	e.tickKey = random.Derive(e.w.Scenario.Seed, keyInit)
	maker := populator{
		Actor: e.actors[0], plan: p, self: self, made: make([]int, len(e.herds)),
		placeKey: random.Derive(e.w.Scenario.Seed, keyPlace),
	}
	for _, h := range e.herds {
		h.cur.resize(min(h.Count, e.w.Entities) / lps)
		h.cur.resize(0)
	}
	maker.guard(func() {
		for _, plane := range e.planes {
			maker.fill(plane)
		}
		err = maker.makeAll()
	})
	if maker.err != nil {
		return maker.err
	}
	return err
}

// estimatePrivateBytes takes the first entity of each kind to be typical.
func (w *World) estimatePrivateBytes() (total float64) {
	for kind, k := range w.Kinds {
		r := row{id: w.firstID(kind), kind: kind}
		if w.Network != nil && kind == w.Network.Kind && len(w.Nodes()) > 0 {
			r.id = w.Nodes()[0]
		}
		if !k.Private || k.Count == 0 {
			continue
		}
		e := New(w, Options{})
		maker := populator{Actor: e.actors[0], plan: &plan{w: w, lps: 1, nodes: []uint16{0}}, made: make([]int, len(w.Kinds))}
		// A failure here will be met again, and reported, when the run starts.
		if maker.guard(func() { maker.make(&r) }); maker.err == nil && e.Entities() == 1 {
			total += float64(k.Count) * float64(len(e.herds[kind].cur.private(0)))
		}
	}
	return total
}

type populator struct {
	*Actor
	plan     *plan
	self     int
	made     []int // by kind
	total    uint64
	placeKey uint64
}

func (w *World) firstID(kind int) (id uint64) {
	for _, k := range w.Kinds[:kind] {
		id += uint64(k.Count)
	}
	return id
}

func (p *populator) makeAll() error {
	w := p.e.w
	listed := make([]bool, len(w.Nodes()))
	err := w.eachEntityRow(func(_ *input.Table, r *row) error {
		if node := p.make(r); node > 0 {
			listed[node-1] = true
		}
		return nil
	})
	var r row
	for node, id := range w.Nodes() {
		if r = (row{id: id, kind: w.Network.Kind}); !listed[node] {
			p.make(&r)
		}
	}
	for kind, k := range w.Kinds {
		if w.Scenario.Input.Entities != "" || w.Network != nil && kind == w.Network.Kind {
			continue
		}
		first := w.firstID(kind)
		if w.roster != nil {
			first += w.roster.unused()
		}
		for i := range uint64(k.Count) {
			r = row{id: first + i, kind: kind}
			p.make(&r)
		}
	}
	return err
}

// make adds an entity if it is the LP's, and returns its node plus 1.
func (p *populator) make(r *row) uint32 {
	w, h := p.e.w, p.e.herds[r.kind]
	t := &h.cur
	i := t.add(p.startingPoint(r))
	entity := t.header(i)
	if entity.id = r.id; w.Network != nil && r.kind == w.Network.Kind {
		node, _ := w.graph.node(r.id)
		entity.node = uint32(node + 1)
	}
	p.herd, p.table, p.index = h, t, p.made[r.kind]
	p.made[r.kind]++
	p.total++
	if p.become(t, i); h.Init != nil {
		h.Init(p.Actor)
	}
	if t.spatial && !r.placed {
		t.x[i], t.y[i] = p.x, p.y
	}
	for _, given := range r.given {
		f := h.Layout.Fields[given]
		copy(h.stateBytes(entity)[f.Offset:], r.state[f.Offset:][:f.Size])
	}
	if t.keys[i] == 0 || p.plan.host(t, i) != p.self {
		t.resize(i)
	}
	return entity.node
}

func (p *populator) startingPoint(r *row) (x, y float64) {
	s := p.e.w.Space
	switch {
	case s == nil || r.placed:
		return r.x, r.y
	case s.OnePerCell:
		width := uint64(s.Width)
		cells := width * uint64(s.Height)
		cell := random.Permute(p.placeKey, p.total%cells, cells)
		return float64(cell % width), float64(cell / width)
	}
	stream := random.Stream(random.Mix(p.placeKey ^ r.id))
	return s.randomPosition(&stream)
}

func (p *populator) fill(plane *plane) {
	w := p.e.w
	patterned := w.pattern != nil && plane.Pattern != nil
	for tile, owner := range p.plan.tiles {
		if int(owner) != p.self {
			continue
		}
		whole := w.cells.area(tile)
		if plane.cur[tile] = plane.blank(whole); plane.Init != nil && !patterned {
			p.runCells(plane, plane.cur[tile], whole, plane.Init)
		}
	}
	becomeOwn := func(x, y int) bool {
		tile, at, _ := w.cells.find(x, y)
		if plane.cur[tile] != nil {
			p.becomeCell(plane, plane.cell(plane.cur[tile], at), x, y)
		}
		return plane.cur[tile] != nil
	}
	width, height := int(w.Space.Width), int(w.Space.Height)
	if patterned {
		left, top := (width-w.pattern.Width)/2, (height-w.pattern.Height)/2
		for _, live := range w.pattern.Live {
			if becomeOwn(left+int(live[0]), top+int(live[1])) {
				plane.Pattern(p.State)
			}
		}
		return
	}
	stream := random.Stream(random.Derive(random.Derive(w.Scenario.Seed, keyScatter), uint64(plane.index)))
	for _, scatter := range plane.Scatters {
		for range scatter.Count {
			x, y, key := stream.Below(uint64(width)), stream.Below(uint64(height)), stream.Uint64()
			if becomeOwn(int(x), int(y)) {
				p.drawn, p.stream = true, random.Stream(key)
				scatter.Apply(p.Actor)
			}
		}
	}
}

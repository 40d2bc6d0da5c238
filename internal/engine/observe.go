package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/migration"
)

// One observation in so many is timed, since the clock costs as much as observing.
const observationsPerTiming = 32

// tally is what one worker notes for migration.
type tally struct {
	// These are of one turn: a contact for each LP met, and the way to its partner.
	contacts []migration.Contact
	nearest  []float64
	slots    []int32 // by LP: its place in contacts plus 1

	tiles      []tileContact
	candidates []migration.Candidate
	announced  []*wire.Move
	gazes      []*wire.Gaze
	movedBytes int
}

type tileContact struct{ tile, lp, count int32 }

func (t *tally) reset() {
	for _, c := range t.contacts {
		t.slots[c.LP] = 0
	}
	t.contacts, t.nearest = t.contacts[:0], t.nearest[:0]
}

func (t *tally) add(lp, count int, partner uint64, dist2 float64) {
	if t.slots[lp] == 0 {
		t.contacts, t.nearest = append(t.contacts, migration.Contact{LP: lp, Partner: partner}), append(t.nearest, dist2)
		t.slots[lp] = int32(len(t.contacts))
	}
	i := t.slots[lp] - 1
	if t.contacts[i].Count += count; dist2 < t.nearest[i] {
		t.contacts[i].Partner, t.nearest[i] = partner, dist2
	}
}

// meet counts one interaction.
func (a *Actor) meet(other *header, dist2 float64) {
	e := a.e
	local := int64(one(int(other.host) == e.self))
	a.local += local
	a.remote += 1 - local
	if e.mover.watching && a.herd != nil && (e.w.free || other.place != a.header().place) {
		a.tally.add(int(other.host), 1, other.id, dist2)
	}
}

func (a *Actor) meetAll(near []Neighbour) {
	if a.e.mover.watching {
		for i := range near {
			a.meet(near[i].header(), near[i].Dist2)
		}
		return
	}
	self, local := uint16(a.e.self), 0
	for i := range near {
		local += one(near[i].header().host == self)
	}
	a.local += int64(local)
	a.remote += int64(len(near) - local)
}

// observe takes the contacts of the turn that has just ended.
func (a *Actor) observe() {
	e, t, entity := a.e, &a.tally, a.header()
	if !e.w.free {
		for _, c := range t.contacts {
			t.tiles = append(t.tiles, tileContact{int32(entity.place), int32(c.LP), int32(c.Count)})
		}
		return
	}
	// Without a space, partners change only by migration: one with none abroad needs no history.
	homely := len(t.contacts) == 1 && t.contacts[0].LP == e.self && !a.table.spatial
	if len(t.contacts) == 0 || homely || int(entity.place) != e.self {
		return
	}
	x := a.table.extraOf(a.row)
	if x.observed == e.step {
		return
	}
	if x.offered > 0 && x.offered >= e.step-3 {
		if _, leaves := e.mover.leaving[a.id]; leaves {
			return
		}
	}
	if a.visit%observationsPerTiming == 0 {
		defer func(start time.Duration) { a.observing += observationsPerTiming * (e.now() - start) }(e.now())
	}
	x.observed = e.step
	if wish, keen := e.mover.balancer.Observe(&x.window, e.step, t.contacts); keen {
		x.offered = e.step
		m := &e.mover.measures
		t.candidates = append(t.candidates, migration.Candidate{
			Unit: a.id, Wish: wish, Entities: 1, Cost: m.Compute / time.Duration(max(m.Entities, 1)), Bytes: 8*a.table.words + 16 + len(x.private),
		})
	}
}

// candidates returns the units that wish to leave in this step.
func (e *Engine) candidates() (candidates []migration.Candidate) {
	var met []tileContact
	for _, a := range e.actors {
		candidates, met = append(candidates, a.tally.candidates...), append(met, a.tally.tiles...)
		a.tally.candidates, a.tally.tiles = a.tally.candidates[:0], a.tally.tiles[:0]
	}
	if e.w.free || !e.mover.watching {
		return candidates
	}
	slices.SortFunc(met, func(a, b tileContact) int { return cmp.Compare(a.tile, b.tile) })
	t := &e.actors[0].tally
	for _, own := range e.layout.own {
		tile := int(own)
		t.reset()
		_, leaves := e.mover.leaving[uint64(tile)]
		abroad := !e.layout.inner[tile] && !leaves && int(e.units.heir[tile]) == e.self && e.meetSides(t, tile)
		for ; len(met) > 0 && met[0].tile <= own; met = met[1:] {
			// A tile goes only to an LP with which it shares a side.
			if c := met[0]; c.tile == own && t.slots[c.lp] > 0 {
				t.add(int(c.lp), int(c.count), 0, 1)
			}
		}
		if !abroad {
			continue
		}
		if wish, keen := e.mover.balancer.Observe(e.mover.window(tile), e.step, t.contacts); keen {
			entities, bytes := e.tileEntities(tile)
			cost := e.costs.of(e.w, tile, entities) / float64(len(e.actors))
			candidates = append(candidates, migration.Candidate{
				Unit: uint64(tile), Wish: wish, Entities: entities, Cost: time.Duration(cost), Bytes: bytes + e.w.tileCellBytes(tile),
			})
		}
	}
	return candidates
}

// meetSides counts a contact with each tile that shares a side with one, so that an
// empty tile can move too. It reports whether any is another LP's.
func (e *Engine) meetSides(t *tally, tile int) (abroad bool) {
	across := e.w.Territory.X.Tiles
	e.units.around = e.w.Territory.AppendAdjacent(e.units.around[:0], tile)
	for _, other := range e.units.around {
		if (int(other)%across == tile%across) != (int(other)/across == tile/across) {
			lp := int(e.units.heir[other])
			t.add(lp, 1, uint64(other), 0)
			abroad = abroad || lp != e.self
		}
	}
	return abroad
}

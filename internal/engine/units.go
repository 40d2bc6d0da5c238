package engine

import (
	"slices"

	"github.com/starling-sim/starling/internal/wire"
)

// units says who hosts each tile or, with free placement, each node. It is true
// for the LP's own units and their partners, and may be stale for the rest.
//
// A unit moves in two exchanges. The first announces it to its new host and to the
// hosts of its partners, who link to each other. The second carries it. Both list
// the partners' hosts, so the new host also learns of those that move at once.
type units struct {
	// A unit's owner computes it in this phase, and its heir in the next.
	owner, heir []uint16
	pending     []uint32 // those whose heir is not their owner
	around      []int32
}

func newUnits(w *World, p *plan) units {
	hosts := p.tiles
	if w.free {
		hosts = p.nodes
	}
	return units{owner: hosts, heir: slices.Clone(hosts)}
}

// partners returns the units with which one may have business. The next call reuses them.
func (e *Engine) partners(unit uint32) []int32 {
	switch {
	case e.w.allLinked:
		return nil
	case e.w.free:
		return e.w.graph.both.of(int(unit))
	}
	e.units.around = e.w.Territory.AppendHalo(e.units.around[:0], int(unit))
	return e.units.around
}

// withHosts returns a move as its unit's new host needs it.
func (e *Engine) withHosts(m *wire.Move) *wire.Move {
	partners := e.partners(m.Unit)
	full := &wire.Move{Unit: m.Unit, To: m.To, Hosts: make([]uint32, len(partners))}
	for i, partner := range partners {
		full.Hosts[i] = uint32(e.units.heir[partner])
	}
	return full
}

// packMoves carries what the last exchange announced, and announces what is to go.
func (e *Engine) packMoves(frames []*wire.Frame, carried, announced []*wire.Move) {
	frameFor := func(lp int) *wire.Frame {
		at, _ := slices.BinarySearch(e.neighbours, lp)
		return frames[at]
	}
	for _, m := range carried {
		f := frameFor(int(m.To))
		f.Carried = append(f.Carried, e.withHosts(m))
	}
	told := &e.actors[0].targets
	for _, m := range announced {
		full := e.withHosts(m)
		told.reset()
		told.add(uint16(m.To))
		for _, host := range full.Hosts {
			told.add(uint16(host))
		}
		if e.w.allLinked {
			told.addAll()
		}
		for _, lp := range told.lps {
			if lp == int(m.To) {
				frameFor(lp).Announced = append(frameFor(lp).Announced, full)
			} else if lp != e.self {
				frameFor(lp).Announced = append(frameFor(lp).Announced, m)
			}
		}
	}
}

// applyMoves brings the map up to date after an exchange, and reports whether it changed.
func (e *Engine) applyMoves(frames []*wire.Frame, own []*wire.Move) (changed bool, err error) {
	u := &e.units
	changed = len(u.pending) > 0
	for _, unit := range u.pending {
		if u.owner[unit] = u.heir[unit]; int(u.owner[unit]) == e.self && !e.w.free {
			e.mover.window(int(unit)).Arrived(e.step)
		}
	}
	u.pending = u.pending[:0]
	var announced []*wire.Move
	for _, f := range frames {
		announced = append(announced, f.GetAnnounced()...)
		for _, m := range slices.Concat(f.GetCarried(), f.GetAnnounced()) {
			if err := e.learnHosts(m); err != nil {
				return false, err
			}
		}
	}
	if slices.ContainsFunc(announced, func(m *wire.Move) bool { return int(u.owner[m.GetUnit()]) == e.self }) {
		return false, malformed("move: it gives away another LP's unit")
	}
	for _, m := range append(announced, own...) {
		u.heir[m.GetUnit()], u.pending = uint16(m.GetTo()), append(u.pending, m.GetUnit())
		e.link(int(m.GetTo()))
	}
	return changed || len(u.pending) > 0, nil
}

func (e *Engine) learnHosts(m *wire.Move) error {
	u := &e.units
	if int(m.GetUnit()) >= len(u.owner) || int(m.GetTo()) >= e.lps {
		return malformed("move")
	}
	if int(m.GetTo()) != e.self {
		return nil
	}
	partners := e.partners(m.GetUnit())
	if len(partners) != len(m.GetHosts()) {
		return malformed("move: it lists other partners")
	}
	for i, host := range m.GetHosts() {
		if int(host) >= e.lps || (int(host) == e.self) != (int(u.owner[partners[i]]) == e.self) {
			return malformed("move: it lists a wrong host")
		}
		u.owner[partners[i]], u.heir[partners[i]] = uint16(host), uint16(host)
		e.link(int(host))
	}
	return nil
}

package engine

import (
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/migration"
)

// transportPerByte stands for what the engine cannot time: encoding, encrypting
// and sending a frame, and the reverse. It is what loopback takes.
const transportPerByte = 5 * time.Nanosecond

// mover is the engine's side of self-clustering.
type mover struct {
	balancer *migration.Balancer // nil if nothing migrates
	watching bool
	windows  []migration.Window // by tile
	measures migration.Measures
	// settled holds the units that the next step announces, and their new hosts.
	settled            []migration.Move
	leaving            map[uint64]int
	announced, carried []*wire.Move

	frameBytes int // in this step
}

func (w *World) migrates() bool { return w.Scenario.Balance.Local != "off" }

func newMover(e *Engine) (m mover) {
	if !e.w.free {
		m.windows = make([]migration.Window, e.w.Territory.Tiles())
	}
	if !e.w.migrates() || e.lps == 1 {
		return m
	}
	b := e.w.Scenario.Balance
	heuristic := migration.Steps
	switch {
	case b.Local == "interactions":
		heuristic = migration.Interactions
	case b.Local == "lazy" || b.Local == "auto" && b.MAHA:
		heuristic = migration.Lazy
	}
	m.balancer = migration.New(migration.Config{
		Heuristic: heuristic, Factor: b.Factor, Cooldown: b.Cooldown, Window: b.Window, Symmetric: b.Quota == "symmetric", MAHA: b.MAHA,
		Tiles: !e.w.free,
		// A stop evens a network out at a far smaller cut, if there are stops.
		Anchored: e.w.free && e.w.Network != nil && b.Global != "off",
	}, e.self)
	m.leaving = map[uint64]int{}
	return m
}

func (m *mover) window(tile int) *migration.Window { return &m.windows[tile] }

func (m *mover) beginStep(step int64) {
	m.watching, m.frameBytes = m.balancer != nil && m.balancer.Watching(step), 0
}

func (m *mover) endStep(r *Report, movedBytes int) {
	m.measures = migration.Measures{
		Compute: r.Compute + r.Sort, Entities: r.Entities, Exchange: r.Exchange + transportPerByte*time.Duration(m.frameBytes),
		FrameBytes: m.frameBytes, MovedBytes: movedBytes, Local: r.Local, Remote: r.Remote, Heuristic: r.Migration,
	}
}

// negotiate adds moves to an exchange's frames, and offers to the step's last.
func (e *Engine) negotiate(frames []*wire.Frame) {
	m := &e.mover
	if m.balancer == nil {
		return
	}
	m.carried, m.announced = m.announced, nil
	if e.lastPhase() {
		m.announced = e.announcements()
		for i, offer := range m.balancer.Propose(e.step, e.candidates(), m.measures, e.neighbours) {
			frames[i].Offer, _ = offer.AppendBinary(nil)
		}
	}
	e.packMoves(frames, m.carried, m.announced)
}

func (e *Engine) announcements() (moves []*wire.Move) {
	if e.w.free {
		for _, a := range e.actors {
			moves, a.tally.announced = append(moves, a.tally.announced...), nil
		}
		return moves
	}
	if len(e.mover.settled) == 0 {
		return nil
	}
	staying := 0
	for _, tile := range e.layout.own {
		staying += one(int(e.units.heir[tile]) == e.self)
	}
	for _, m := range e.mover.settled {
		// An LP keeps one tile, since without a border it could never win another.
		if staying > len(moves)+1 && int(e.units.owner[m.Unit]) == e.self && int(e.units.heir[m.Unit]) == e.self {
			moves = append(moves, &wire.Move{Unit: uint32(m.Unit), To: uint32(m.To)})
		}
	}
	return moves
}

// planMove gives a freely placed entity its next host, if a deal has named one.
func (a *Actor) planMove(t *table, i int) {
	e, entity := a.e, t.header(i)
	if len(e.mover.leaving) == 0 || !e.lastPhase() || int(entity.host) != e.self {
		return
	}
	// A deal is about the candidates of the last two steps, so few need looking up.
	if x := t.extra[i]; x == nil || x.offered == 0 || x.offered < e.step-3 {
		return
	}
	if to, leaves := e.mover.leaving[entity.id]; leaves {
		if entity.place = uint16(to); entity.node > 0 {
			a.tally.announced = append(a.tally.announced, &wire.Move{Unit: entity.node - 1, To: uint32(to)})
		}
	}
}

// absorbMoves settles the step's deals, and applies the exchange's moves.
func (e *Engine) absorbMoves(frames []*wire.Frame) error {
	m := &e.mover
	if m.balancer == nil {
		return nil
	}
	if e.lastPhase() {
		offers := make([]migration.Offer, len(frames))
		for i, f := range frames {
			if err := offers[i].UnmarshalBinary(f.GetOffer()); err != nil {
				return err
			}
		}
		m.settled = slices.CompactFunc(m.balancer.Settle(e.step, e.neighbours, offers),
			func(a, b migration.Move) bool { return a.Unit == b.Unit })
		clear(m.leaving)
		for _, move := range m.settled {
			m.leaving[move.Unit] = move.To
		}
	}
	changed, err := e.applyMoves(frames, m.announced)
	if changed {
		e.layOut()
	}
	return err
}

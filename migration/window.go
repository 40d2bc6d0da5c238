package migration

import "slices"

const (
	// recordsMax bounds a window's memory; beyond it the oldest steps drop out early.
	recordsMax   = 256
	recordsFirst = 8
	countMax     = 1 << 30
)

// Contact counts a unit's interactions, in one step, with other units on one LP.
type Contact struct {
	LP      int
	Count   int
	Partner uint64 // one of those units: the nearest
}

// Wish is where a unit might go, and how much it stands to gain.
type Wish struct {
	To int

	partner    uint64
	touches    uint64  // bit lp%64 is set for each LP in the window
	pull       float32 // ε/(ε+ι), which orders candidates as ε/ι does
	gain       float32 // interactions a step that would become local, net
	stay       int32   // steps since it arrived; 0 if it never moved
	keen       bool    // a candidate by MF, and not merely load to shed
	redirected bool
}

// Window holds a unit's recent interactions. The zero value is ready to use.
type Window struct {
	records []record // oldest first
	// Steps are kept modulo 2³², since only their differences matter.
	arrived uint32
	since   uint32 // the last step before the window
	fresh   int32  // interactions since Lazy last evaluated
	moved   bool
}

type record struct {
	step      uint32
	lp, count int32
}

// Arrived empties the window and starts the cooldown.
func (w *Window) Arrived(step int64) {
	*w = Window{records: w.records[:0], arrived: uint32(step), moved: true}
}

// add records a step's contacts and forgets what has left the window.
func (w *Window) add(c Config, now uint32, contacts []Contact) {
	if w.records == nil {
		w.records = make([]record, 0, recordsFirst)
	}
	if len(w.records) == 0 {
		w.since = now - windowStepsDefault // a guess at how long the first contacts took
	}
	for _, contact := range contacts {
		if contact.Count > 0 {
			count := min(contact.Count, countMax)
			w.records = append(w.records, record{now, int32(contact.LP), int32(count)})
			w.fresh = int32(min(int(w.fresh)+count, countMax))
		}
	}
	left := 0
	for _, r := range w.records {
		left += int(r.count)
	}
	// Interactions within a step have no order, so steps leave the window whole.
	kept := w.records
	for len(kept) > 0 && kept[0].step != now {
		oldest, n := kept[0].step, 0
		for ; n < len(kept) && kept[n].step == oldest; n++ {
			left -= int(kept[n].count)
		}
		stale := left >= c.Window
		if c.Heuristic == Steps {
			stale = int(now-oldest) >= c.Window
		}
		if !stale && len(kept) <= recordsMax {
			break
		}
		w.since, kept = oldest, kept[n:]
	}
	w.records = slices.Delete(w.records, 0, len(w.records)-len(kept))
}

func (w *Window) count(lp int) (n int) {
	for _, r := range w.records {
		if int(r.lp) == lp {
			n += int(r.count)
		}
	}
	return n
}

// Observe records a unit's contacts, at most once a step, and reports whether
// to hand the unit to Propose. A unit only ever wishes for an LP that it met in
// this step, so a tile goes to a territory that it touches.
func (b *Balancer) Observe(w *Window, step int64, contacts []Contact) (Wish, bool) {
	now := uint32(step)
	w.add(b.config, now, contacts)
	stay := int32(now - w.arrived)
	if !w.moved {
		stay = 0
	} else if int(stay) < b.config.Cooldown {
		return Wish{}, false
	}
	due := b.config.Heuristic != Lazy || int(w.fresh) >= b.config.Window/2
	if due {
		w.fresh = 0
	}

	var most, relief Contact // among all other LPs, and among those that we shed to
	for _, c := range contacts {
		if c.LP == b.self || c.Count <= 0 {
			continue
		}
		l := b.link(c.LP)
		shedding := l != nil && l.shedding
		if !due && !shedding {
			continue
		}
		c.Count = w.count(c.LP)
		if c.outweighs(most) {
			most = c
		}
		if shedding && c.outweighs(relief) {
			relief = c
		}
	}
	if most.Count == 0 {
		return Wish{}, false
	}

	local, span := w.count(b.self), b.config.Window
	if b.config.Heuristic != Steps {
		span = max(1, int(now-w.since))
	}
	wish := func(c Contact) Wish {
		return Wish{
			To: c.LP, partner: c.Partner, stay: stay,
			pull: float32(c.Count) / float32(c.Count+local),
			gain: float32(c.Count-local) / float32(span),
		}
	}
	factor := b.config.Factor
	if b.tuner.on {
		factor = factorMin
		if b.config.Tiles {
			factor = tileFactorMin
		}
	}
	if best := wish(most); due && float64(most.Count) > factor*float64(local) && b.tuner.mayPay(best.gain) {
		best.keen = true
		for _, r := range w.records {
			best.touches |= lpBit(int(r.lp))
		}
		return best, true
	}
	if relief.Count > 0 && (!b.config.Anchored || 2*relief.Count >= local) {
		return wish(relief), true
	}
	return Wish{}, false
}

func (c Contact) outweighs(d Contact) bool {
	return c.Count > d.Count || c.Count == d.Count && c.LP < d.LP
}

func lpBit(lp int) uint64 { return 1 << (uint(lp) % 64) }

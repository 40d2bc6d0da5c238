package engine

import "unsafe"

// Send sends a message to one entity, to arrive after so many steps.
func (a *Actor) Send(channel int, id uint64, steps int, body []byte) {
	a.stepping("send")
	if steps < 1 || steps > delayStepsMax {
		fail("a message cannot take %d steps: it takes from 1 to %d", steps, delayStepsMax)
	}
	audience := a.e.w.Channels[channel].Audience
	var row *header
	switch audience {
	case InSight:
		if row, _ = a.inSight(id); row == nil {
			fail("it wrote to %s, which is not in sight: declare the message for model.Anyone", a.e.w.label(id))
		}
	case Linked:
		var linked bool
		if row, linked = a.linkedTo(id); !linked {
			fail("it wrote to %s, to which it has no link: declare the message for model.Anyone", a.e.w.label(id))
		} else if row == nil {
			return
		}
	}
	a.targets.reset()
	if row != nil {
		a.meet(row, 0)
		a.aimAt(row)
	} else {
		a.aimAtAny(id)
	}
	a.found = append(a.found[:0], id)
	a.dispatch(channel, steps, body)
}

// Broadcast sends a message along all links or to all in sight, and returns to how many.
func (a *Actor) Broadcast(channel int, body []byte) int {
	a.stepping("send")
	a.targets.reset()
	a.found = a.found[:0]
	add := func(row *header) {
		a.found = append(a.found, row.id)
		a.aimAt(row)
	}
	if a.e.w.Channels[channel].Audience == Linked {
		links := a.Links(false)
		for i := range links {
			add(links[i].header())
		}
	} else {
		for kind := range a.sights {
			near := a.Near(kind)
			for i := range near {
				add(near[i].header())
			}
		}
	}
	if len(a.found) > 0 {
		a.dispatch(channel, 1, body)
	}
	return len(a.found)
}

// aimAt adds a recipient's next host, where that is known: with free placement.
func (a *Actor) aimAt(row *header) {
	if a.e.w.free {
		a.targets.add(row.place)
	}
}

func (a *Actor) aimAtAny(id uint64) {
	if w := a.e.w; w.free && w.graph != nil {
		if node, ok := w.graph.node(id); ok {
			a.targets.add(a.e.units.heir[node])
			return
		}
	}
	a.targets.addAll()
}

// dispatch posts one record for all that were found.
func (a *Actor) dispatch(channel, steps int, body []byte) {
	e := a.e
	if len(body) > bodyBytesMax {
		fail("a message of %d bytes is too long: the limit is %d", len(body), bodyBytesMax)
	}
	switch {
	case e.w.free:
	case a.inner:
		a.targets.add(uint16(e.self))
	case e.w.Channels[channel].Audience == Linked:
		a.targets.addAll()
	default:
		a.aimAtSweep()
	}
	v := envelope{
		from: a.id, tick: e.tick, order: a.act(), step: e.step, due: e.tick + 1 + int64(steps-1)*e.w.phases(),
		bytes: uint32(len(body)), channel: uint16(channel), raw: uint16(one(e.w.Channels[channel].Layout == nil)),
		recipients: uint64(len(a.found)),
	}
	for _, lp := range a.targets.lps {
		o := &a.outboxes[lp]
		o.mail = append(o.mail, unsafe.Slice((*uint64)(unsafe.Pointer(&v)), envelopeWords)...)
		o.mail = append(appendPadded(o.mail, body), a.found...)
	}
}

// aimAtSweep adds the LPs that an entity in sight may be on after the phase.
func (a *Actor) aimAtSweep() {
	e, t := a.e, a.e.w.Territory
	col, cols, row, rows := e.w.sweep(a.x0, a.y0)
	if cols == t.X.Bins && rows == t.Y.Bins && e.w.allLinked {
		a.targets.addAll()
		return
	}
	// Against rounding, the sweep is a little wider than the halo, whose heirs alone are known.
	col, cols = t.X.Within(col, cols, t.X.Bin(a.x0))
	row, rows = t.Y.Within(row, rows, t.Y.Bin(a.y0))
	a.aimAtBins(e.units.heir, col, cols, row, rows)
}

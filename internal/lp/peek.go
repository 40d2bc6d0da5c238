package lp

import (
	"slices"

	"github.com/starling-sim/starling/internal/timeline"
	"github.com/starling-sim/starling/internal/wire"
)

// peek is somebody's wish for a picture of this LP.
type peek struct {
	from   *peer // nil for this daemon
	ticket uint64
	max    int
}

// viewers returns the LPs, by rank.
func (n *Node) viewers() (ids []string) {
	if s := n.Summary(); s != nil {
		for _, lp := range s.LPs {
			ids = append(ids, lp.ID)
		}
		return ids
	}
	if n.run == nil {
		return nil
	}
	return n.run.standing.GetMembers()
}

func (n *Node) beginPeek(q *request, limit int) {
	q.viewers, q.views = n.viewers(), map[string]View{}
	// Each LP's part follows its entities, or the picture's density would jump at borders.
	weights, total := make([]float64, len(q.viewers)), 0.0
	for i, id := range q.viewers {
		if weights[i] = 1; id == n.config.ID {
			weights[i] += float64(n.run.work.entities)
		} else if p := n.peers[id]; p != nil {
			weights[i] += float64(max(p.beacon.Entities, 0))
		}
		total += weights[i]
	}
	limit = min(max(limit, 0), peekMax)
	for i, id := range q.viewers {
		m := &wire.Picture{Ticket: uint64(q.ticket), Max: uint32(float64(limit)*weights[i]/total) + 1}
		if id == n.config.ID {
			n.onPeek(nil, m)
		} else {
			n.send(n.peers[id], kindPeek, m)
		}
	}
}

func (n *Node) onPeek(from *peer, m *wire.Picture) {
	n.peeks = newest(append(n.peeks, peek{from, m.Ticket, int(min(m.Max, peekMax))}), peeksMax)
}

func (n *Node) pictureDue() bool { return len(n.peeks) > 0 }

// takePicture serves all who are waiting with one sample.
func (n *Node) takePicture(e *epoch) {
	peeks, step := n.peeks, e.stepper.step
	n.peeks, e.stepper.busy = nil, true
	limit := slices.MaxFunc(peeks, func(a, b peek) int { return a.max - b.max }).max
	var sample *wire.Sample
	n.compute(e, func() { sample = e.engine.Sample(limit) }, func() {
		e.stepper.busy = false
		n.show(peeks, step, sample)
	})
}

// advancePeeks answers for a daemon that has no engine to sample.
func (n *Node) advancePeeks() {
	if e := n.epoch(); len(n.peeks) == 0 || e != nil && e.self >= 0 {
		return
	}
	peeks := n.peeks
	n.peeks = nil
	if r := n.run; r != nil && r.final != nil {
		n.show(peeks, r.work.step, r.work.picture)
	} else if r != nil {
		n.show(peeks, r.work.step, nil)
	}
}

func (n *Node) show(peeks []peek, step int64, sample *wire.Sample) {
	if sample == nil {
		sample = new(wire.Sample)
	}
	for _, k := range peeks {
		m := &wire.Picture{Ticket: k.ticket, Step: step, Sample: sample, Timeline: n.run.work.timeline.Wire()}
		if k.from == nil {
			n.onPicture(n.config.ID, m)
		} else {
			n.send(k.from, kindPicture, m)
		}
	}
}

func (n *Node) onPicture(from string, m *wire.Picture) {
	costs, err := timeline.FromWire(m.Timeline)
	if err != nil {
		return
	}
	for _, q := range n.requests {
		if rank := slices.Index(q.viewers, from); uint64(q.ticket) == m.Ticket && rank >= 0 && m.Sample != nil {
			q.views[from], n.stirred = View{ID: from, Rank: rank, Step: m.Step, Sample: m.Sample, Timeline: costs}, true
		}
	}
}

func (n *Node) servePeek(q *request) {
	var reply Reply
	for _, id := range q.viewers {
		view, here := q.views[id]
		if here {
			reply.Views = append(reply.Views, view)
		} else if p := n.peers[id]; n.now-q.madeAt < peekWithin && (id == n.config.ID || p != nil && p.shares(q.run)) {
			return
		}
	}
	if q.run != nil {
		reply.Run, reply.World = q.run.id.String(), q.run.world
	}
	n.answer(q, reply)
}

package lp

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/wire"
)

// state shows an outcome only once it is in the record, so that it survives a restart.
func (n *Node) state() State {
	r := n.run
	switch {
	case r == nil:
		return Idle
	case r.sealed && r.final != nil:
		return Finished
	case r.sealed:
		return Failed
	case r.outcome != nil:
		return Running
	}
	e := r.epoch
	switch {
	case e == nil && r.election.reason != "":
		return Waiting
	case e == nil && r.standing != nil && r.abandoned == (epochID{}) && n.othersBusy(r):
		return Running // This daemon is about to join, or has left.
	case e == nil && r.standing != nil && !n.leave.retired:
		return Recovering
	case e == nil:
		return Running
	case !e.opened && r.standing != nil && e.charter.History.RecoveryCount > r.standing.History.RecoveryCount:
		return Recovering
	case e.opened && e.paused() || !e.opened && e.paused() && r.standing.GetHistory().GetPaused():
		return Paused
	}
	return Running
}

func (n *Node) ownRow() Member {
	m := Member{
		ID: n.config.ID, Name: n.config.Name, State: n.state(), Workers: n.config.Engine.Workers, Rank: -1,
		Neighbours: []string{}, WaitingFor: []string{},
	}
	r := n.run
	if r == nil {
		return m
	}
	w := &r.work
	m.Step, m.Epoch, m.Entities = w.step, r.standing.GetHistory().GetNumber(), w.entities
	m.Compute, m.Wait, m.LCR = w.recent.compute, w.recent.wait, lcr(w.recent.local, w.recent.remote)
	if r.final != nil {
		m.Step, m.Rank, m.Neighbours = r.final.m.Step, rankOf(w.members, m.ID), w.neighbourIDs()
	}
	if e := r.epoch; e != nil {
		m.Rank, m.Epoch, m.Neighbours, m.WaitingFor = e.self, e.charter.History.Number, w.neighbourIDs(), e.ids(e.awaited())
	} else if r.final == nil {
		m.Entities = 0
	}
	return m
}

// awaited returns the ranks whose frames, accounts or shipments this LP is waiting for.
func (e *epoch) awaited() (ranks []int) {
	s := &e.stepper
	for rank, p := range e.members {
		switch {
		case rank == e.self:
		case e.phase == gathering && p.owing, e.phase == halted && p.account == nil,
			e.phase == stepping && !s.busy && !s.between && len(p.frames) == 0 && slices.Contains(s.neighbours, rank):
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

// Status returns this daemon's view of the cluster.
func (n *Node) Status() Status {
	s := Status{Member: n.ownRow(), Stops: []Stop{}, Recoveries: []Recovery{}}
	s.Daemons = []Member{s.Member}
	tagged := map[uint32]string{uint32(n.config.Nonce): n.config.ID}
	for _, p := range n.living {
		tagged[uint32(p.beacon.Seat.Nonce)] = p.id
	}
	for _, p := range n.living {
		s.Daemons = append(s.Daemons, p.row(tagged))
		if p.otherBuild {
			s.Warnings = append(s.Warnings, n.otherBuild(p))
		}
	}
	slices.SortFunc(s.Daemons, func(a, b Member) int { return cmp.Compare(a.ID, b.ID) })
	for _, m := range s.Daemons {
		s.Members = append(s.Members, m.ID)
	}
	if n.keeper.diskWarning != "" {
		s.Warnings = append(s.Warnings, n.keeper.diskWarning)
	}
	r := n.run
	if r == nil {
		s.Totals = n.totals(new(work))
		return s
	}
	s.Run, s.Model, s.Steps, s.Totals = r.id.String(), r.spec.Model, r.spec.Steps, n.totals(&r.work)
	s.Checkpoint, s.Checkpoints, s.Warnings = max(r.checkpointStep(), 0), r.completed, append(s.Warnings, r.spec.Warnings...)
	s.Stops, s.Recoveries = stops(r.standing.GetHistory()), recoveries(r.standing.GetHistory())
	switch s.State {
	case Waiting:
		s.Reason = r.election.reason
	case Failed:
		s.Reason, s.Cancelled = r.outcome.Reason, r.outcome.Kind == wire.Outcome_CANCELLED
	case Finished:
		summary := n.Summary()
		s.Checkpoint, s.Stops, s.Recoveries = r.final.m.Step, summary.Stops, summary.RecoveredAt
	}
	return s
}

func (p *peer) row(tagged map[uint32]string) Member {
	b := p.beacon
	ids := func(tags []uint32) []string {
		list := []string{}
		for _, tag := range tags {
			if id, known := tagged[tag]; known {
				list = append(list, id)
			}
		}
		return list
	}
	finite := func(v float32) float64 {
		if v >= 0 && v <= math.MaxFloat32 {
			return float64(v)
		}
		return 0
	}
	return Member{
		ID: p.id, Name: clip(b.Name, nameBytesMax), State: cmp.Or(State(clip(b.State, nameBytesMax)), Idle), Workers: int(b.Seat.Workers),
		OtherBuild: p.otherBuild, Rank: int(max(b.Rank, -1)), Step: b.Step, Epoch: b.Number,
		Neighbours: ids(b.Neighbours), WaitingFor: ids(b.WaitingFor), Entities: b.Entities,
		Compute: finite(b.Compute), Wait: finite(b.Wait), LCR: finite(b.Lcr),
	}
}

// Series returns the statistics so far, thinned. [Manifest.EachRow] has every row.
func (n *Node) Series() Series {
	switch r := n.run; {
	case r == nil:
		return sketch(nil)
	case r.final != nil:
		return sketch(r.final.m.Ledger)
	default:
		return sketch(r.work.ledger)
	}
}

// Summary returns that of the run if it has finished, and otherwise nil.
func (n *Node) Summary() *Summary {
	if n.run == nil || n.run.final == nil {
		return nil
	}
	s, _ := readSummary(n.run.outcome) // It was checked when it came.
	return s
}

// World returns the run's world, or nil until this daemon has prepared it.
func (n *Node) World() *engine.World {
	if n.run == nil {
		return nil
	}
	return n.run.world
}

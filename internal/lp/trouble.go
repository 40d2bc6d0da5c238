package lp

import (
	"cmp"
	"fmt"

	"github.com/starling-sim/starling/internal/engine"
)

// faultsMax is how often bad data may end an epoch at one step before the run fails, since going
// back again would only meet it again.
const faultsMax = 3

// drop leaves an epoch without a word.
func (n *Node) drop(e *epoch) {
	e.over, n.run.epoch = true, nil
	n.keeper.dirty, n.stirred = true, true
	for _, q := range n.requests {
		q.carried = false
	}
}

// giveUp leaves an epoch that cannot go on.
func (n *Node) giveUp(e *epoch, why string) {
	r := n.run
	n.drop(e)
	r.bury(e.id.ballot)
	r.abandoned = e.id
	if e.charter.Parking {
		n.leave.retired = true // The first to go has the checkpoint.
		return
	}
	if v := &r.election; !e.opened {
		v.setbacks++
		v.notBefore = n.now + TickEvery*(1<<min(v.setbacks-1, 4)-1)
	}
	n.warn("%s: the run is interrupted at step %d", why, e.stepper.step)
}

// abandon gives an epoch up, and tells the others.
func (n *Node) abandon(e *epoch, why string) {
	for _, p := range n.living {
		if e.parties[p.id] != nil {
			n.post(p, header{kind: kindAbandon, epoch: e.id}, pack(nil))
		}
	}
	n.giveUp(e, why)
}

func (n *Node) onAbandon(p *peer, id epochID) {
	r := n.run
	if e := r.epoch; e == nil || e.id.ballot != id.ballot {
		r.bury(id.ballot)
	} else if e.needs(p.id) != nil || id.stops > e.id.stops {
		n.giveUp(e, n.name(p.id)+" reports a fault")
	}
}

// distrust abandons the epoch if it needs a member that has let it down.
func (n *Node) distrust(id, what string) {
	if e := n.epoch(); e != nil && e.needs(id) != nil {
		n.abandon(e, n.name(id)+" "+what)
	}
}

// fault deals with an error from the engine or a protocol.
func (n *Node) fault(e *epoch, err error) {
	r := n.run
	if r.faultStep != e.stepper.step {
		r.faults, r.faultStep = 0, e.stepper.step
	}
	r.faults++
	switch {
	case engine.IsFailure(err):
		n.fail(err)
	case r.faults >= faultsMax:
		n.fail(fmt.Errorf("%s cannot get past step %d: %w", n.name(n.config.ID), e.stepper.step, err))
	default:
		n.abandon(e, "bad data ("+err.Error()+")")
	}
}

// compareEpochs is the safety net under every lost Begin or Abandon, and heals a split.
func (n *Node) compareEpochs(p *peer) {
	r, e, b := n.run, n.epoch(), p.beacon
	if e == nil {
		p.stray = spell{}
		return
	}
	ours := p.shares(r) && epochFromWire(b.Epoch).ballot == e.id.ballot
	if e.needs(p.id) != nil {
		if p.shares(r) && epochFromWire(b.Abandoned).ballot == e.id.ballot {
			n.abandon(e, n.name(p.id)+" reports a fault")
		} else if p.stray.note(!ours, n.now) >= strayFor {
			n.abandon(e, n.name(p.id)+" is not taking part")
		}
		return
	}
	// A beacon is older than our own step, so groups that are level never see the other ahead.
	lasted := p.stray.note(!ours && p.busy(r), n.now)
	senior := cmp.Or(cmp.Compare(b.Number, e.charter.History.Number), cmp.Compare(b.Epoch.GetNonce(), e.id.nonce),
		cmp.Compare(b.Epoch.GetCounter(), e.id.counter)) > 0
	if lasted >= rivalAheadFor && b.Step > e.stepper.step || lasted >= rivalFor && senior {
		n.abandon(e, "another group of daemons has gone on with the run")
	}
}

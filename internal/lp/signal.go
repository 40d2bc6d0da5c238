package lp

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/halt"
	"github.com/starling-sim/starling/internal/wire"
)

// The reasons for a stop. Of several, the earliest in reasons names it.
const (
	reasonLeave     = "leave"
	reasonJoin      = "join"
	reasonPause     = "pause"
	reasonManual    = "manual"
	reasonImbalance = "imbalance"
	// reasonResume is that of a stop that is not listed.
	reasonResume = "resume"
)

var reasons = []string{reasonLeave, reasonJoin, reasonPause, reasonManual, reasonImbalance}

// kindMark is the signal that names a step to save. It floods as TaSyn does, but halts nobody.
const kindMark = 0

type heldSignal struct {
	from int
	*wire.Signal
}

func (s *stop) hold(p *party, m *wire.Signal) error {
	if len(s.signals) >= signalsMax || m.Kind > 255 || m.Root >= membersMax || !validStep(m.Step) {
		return errors.New("a stop's message is malformed, or one too many")
	}
	s.signals = append(s.signals, heldSignal{p.rank, m})
	return nil
}

// signal handles the signals that have come, and raises this LP's own. No job may be stepping.
func (n *Node) signal(e *epoch) {
	s, started := &e.stop, e.stepper.started
	if s.agreement == nil {
		return
	}
	signals := s.signals
	s.signals = nil
	for _, m := range signals {
		if m.Kind == kindMark {
			n.mark(e, m.Step, m.from)
			continue
		}
		sends, err := s.agreement.Handle(m.from, halt.Message{Kind: uint8(m.Kind), Root: int(m.Root), Step: m.Step}, started)
		if err != nil {
			n.fault(e, fmt.Errorf("from %s: %w", n.name(e.members[m.from].id), err))
			return
		}
		n.sendSignals(e, sends)
	}
	if e.phase != stepping || !e.opened || e.charter.Parking || started >= n.run.spec.Steps {
		return
	}
	if n.wantsCheckpoint(e) {
		n.mark(e, started+int64(s.eccentricity), -1)
	}
	if s.agreement.Busy() {
		return
	}
	if reason, protocol := n.wantsStop(e); reason != "" {
		if s.reason = reason; e.paused() {
			protocol = halt.GenSyn // TaSyn would name a step that never comes.
		}
		stepTime := time.Duration((n.run.work.recent.compute + n.run.work.recent.wait) * float64(time.Second))
		n.sendSignals(e, s.agreement.Trigger(protocol, started, n.gauge.messageTime, stepTime))
	}
}

func (n *Node) sendSignals(e *epoch, sends []halt.Send) {
	for _, s := range sends {
		m := s.Message
		n.sendIn(e, e.members[s.To], kindSignal, &wire.Signal{Kind: uint32(m.Kind), Root: uint32(m.Root), Step: m.Step})
	}
}

// wantsStop returns this LP's reason for a stop, or "".
func (n *Node) wantsStop(e *epoch) (string, halt.Protocol) {
	for _, q := range n.requests {
		if reason := q.stopReason(e); reason != "" {
			rebalance, _ := q.Request.(Rebalance)
			return reason, rebalance.Protocol
		}
	}
	switch {
	case n.leave.wanted:
		return reasonLeave, halt.Auto
	case e.stop.joinDue:
		return reasonJoin, halt.Auto
	case e.stop.imbalanced:
		protocol, _ := halt.ParseProtocol(n.run.world.Scenario.Balance.Global)
		return reasonImbalance, protocol
	}
	return "", halt.Auto
}

// mark learns of a step to save, and passes it on.
func (n *Node) mark(e *epoch, step int64, from int) {
	s := &e.stepper
	// Everybody hears of a mark before its state exists, so a later one is an echo.
	late := step < s.step || step == s.step && from >= 0
	if late || slices.Contains(e.saver.marks, step) || len(e.saver.marks) > 4*membersMax {
		return
	}
	e.saver.marks = append(e.saver.marks, step)
	for _, rank := range e.stop.base {
		if rank != from {
			n.sendIn(e, e.members[rank], kindSignal, &wire.Signal{Kind: kindMark, Step: step})
		}
	}
}

// joiner reports whether a member is ready to take a share.
func (p *peer) joiner(r *run) bool {
	b := p.beacon
	return p.shares(r) && b.Ready && b.Epoch == nil && b.Outcome == wire.Outcome_NONE && !p.leaving && r.epoch.parties[p.id] == nil
}

// watchMembers has rank 0 ask for a stop when a daemon waits to join. One that some member cannot
// see is not taken in, so each stop for it doubles the time before the next.
func (n *Node) watchMembers(e *epoch) {
	if e.self != 0 || e.phase != stepping || e.stop.joinDue {
		return
	}
	for _, p := range n.living {
		if p.idle.note(p.joiner(n.run), n.now) >= joinAfter<<min(p.joinStops, 8) {
			p.idle, p.joinStops, e.stop.joinDue = spell{}, p.joinStops+1, true
		}
	}
}

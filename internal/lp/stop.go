package lp

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/halt"
	"github.com/starling-sim/starling/internal/wire"
)

// stop is how an epoch ends: its LPs agree on a step, swap accounts, and each works out the same
// next charter from them.
type stop struct {
	// agreement is nil in an epoch that only loads a checkpoint.
	agreement *halt.Agreement
	// base lists this LP's neighbours in the base graph.
	base         []int
	eccentricity int
	signals      []heldSignal

	imbalanced, joinDue bool
	// reason is why this LP asked for the stop, if it did.
	reason string

	at       time.Duration
	accounts int
	planning bool
	// next lacks only what the epoch's last checkpoints and statistics add.
	next *wire.Charter
}

// haltDue is for an LP between steps. A stop at or past the last step is void.
func (n *Node) haltDue(e *epoch) bool {
	step, _, known := e.stop.agreement.Stop()
	return known && step == e.stepper.step && step < n.run.spec.Steps
}

// halt makes this LP's account, with the requests that it holds.
func (n *Node) halt(e *epoch) {
	r := n.run
	e.phase, e.stop.at, n.stirred = halted, n.now, true
	n.gauge.sample(n)
	var survey *wire.Survey
	n.compute(e, func() { survey = e.engine.Halt() }, func() {
		a := &wire.Account{
			Step: e.stepper.step, Survey: survey, Efficiency: n.gauge.efficiency(n), Counts: e.counts.wire(),
			Leave: n.leave.wanted, Reason: e.stop.reason,
		}
		for _, q := range n.requests {
			switch q.stopReason(e) {
			case reasonPause:
				a.Pause = true
			case reasonResume:
				a.Resume = true
			case reasonManual:
				if q.carried = e.opened; q.carried && a.Reason != reasonJoin {
					a.Reason = reasonManual
				}
			}
		}
		for _, p := range n.living {
			if p.joiner(r) {
				a.Joiners, a.Number = append(a.Joiners, p.beacon.Seat), max(a.Number, min(p.beacon.Number, stepsMax/2))
			}
		}
		n.broadcast(e, kindAccount, a)
		e.members[e.self].account = a
		e.stop.accounts++
	})
}

func (e *epoch) onAccount(p *party, a *wire.Account) error {
	if p.account != nil || a.Survey == nil || !(a.Efficiency >= 0 && a.Efficiency <= 1) || !validStep(2*a.Number) {
		return errors.New("a stop's summary is malformed or repeated")
	}
	if err := checkSeats(a.Joiners); err != nil {
		return err
	}
	p.account = a
	e.stop.accounts++
	return nil
}

func (n *Node) advanceStop(e *epoch) {
	s, r := &e.stop, n.run
	if !s.planning && s.accounts == len(e.members) {
		s.planning = true
		n.plan(e)
	}
	c := s.next
	if c == nil || e.ledger.Rows < e.stepper.step || e.saver.incomplete() > 0 || e.saver.pagesUnwritten > 0 {
		return
	}
	c.Base.Ledger, c.Base.Snapshots, c.Checkpoints = copyLedger(e.ledger), e.snapshots, wireManifests(r.checkpoints)
	c.Save = (c.History.Paused || c.Parking) && r.checkpointStep() < c.Base.Step
	if e.self == 0 {
		for _, seat := range c.Members {
			if e.parties[seat.Id] == nil || e.parties[seat.Id].rank < 0 {
				n.send(n.peers[seat.Id], kindBegin, c)
			}
		}
	}
	e.over = true
	haltedAt := s.at
	if !e.opened {
		haltedAt = e.haltedAt
	}
	n.install(c, e.engine, haltedAt)
}

// plan works out the next epoch from all the accounts.
func (n *Node) plan(e *epoch) {
	w, c := n.run.world, n.nextCharter(e)
	var (
		surveys      []*wire.Survey
		coreSpeeds   []float64
		ranks        []int
		efficiencies = map[string]float64{}
		err          error
	)
	for i, p := range e.members {
		if p.account.Step != e.stepper.step {
			n.fault(e, errors.New(n.name(p.id)+" halted after another step"))
			return
		}
		efficiencies[p.id] = p.account.Efficiency
		surveys, ranks = append(surveys, p.account.Survey), append(ranks, rankOf(c.Members, p.id))
		// A survey leaves out the time in which the system took the core away.
		coreSpeeds = append(coreSpeeds, coreSpeed(e.charter.Members, i))
	}
	n.compute(e, func() {
		c.Plan, err = w.Replan(surveys, coreSpeeds, ranks, speeds(c.Members, efficiencies))
	}, func() {
		if e.stop.next = c; err != nil {
			n.fault(e, err)
		}
	})
}

func (n *Node) nextCharter(e *epoch) *wire.Charter {
	r := n.run
	h := e.charter.History
	if e.opened {
		h = r.standing.History // It has the last stop's time.
	}
	h = r.clock.stamp(n.now, h)
	c := &wire.Charter{Epoch: epochID{e.id.ballot, e.id.stops + 1}.wire(), History: h}
	total, why, flip := countsFromWire(e.charter.Base.Counts), map[string]bool{}, false
	// A joiner must be living for every member.
	joiners := slices.DeleteFunc(slices.Clone(e.members[0].account.Joiners), func(s *wire.Seat) bool { return rankOf(e.charter.Members, s.Id) >= 0 })
	for i, p := range e.members {
		a := p.account
		c.Donors = append(c.Donors, p.id)
		if !a.Leave {
			c.Members = append(c.Members, e.charter.Members[i])
		}
		joiners = slices.DeleteFunc(joiners, func(s *wire.Seat) bool {
			at := rankOf(a.Joiners, s.Id)
			return at < 0 || a.Joiners[at].Nonce != s.Nonce
		})
		total.merge(countsFromWire(a.Counts))
		flip = flip || a.Pause && !h.Paused || a.Resume && h.Paused
		why[a.Reason], why[reasonLeave] = true, why[reasonLeave] || a.Leave || a.Reason == reasonLeave
		h.Number = max(h.Number, a.Number)
	}
	joiners = joiners[:min(len(joiners), membersMax-len(c.Members))]
	c.Members = append(c.Members, joiners...)
	slices.SortFunc(c.Members, func(a, b *wire.Seat) int { return cmp.Compare(a.Id, b.Id) })
	if len(c.Members) == 0 {
		c.Members, c.Parking = e.charter.Members, true
	}
	h.Paused = h.Paused != flip
	why[reasonJoin], why[reasonPause] = why[reasonJoin] || len(joiners) > 0, why[reasonPause] || flip && h.Paused
	c.Base = &wire.Manifest{Step: e.stepper.step, Counts: total.wire()}
	if !e.opened {
		return c
	}
	h.Number++
	if i := slices.IndexFunc(reasons, func(reason string) bool { return why[reason] }); i >= 0 {
		_, protocol, _ := e.stop.agreement.Stop()
		stop := &wire.Stop{Step: e.stepper.step, Protocol: protocol.String(), Reason: reasons[i]}
		h.Stops, c.Stopped = newest(extend(h.Stops, stop), eventsMax), true
	}
	return c
}

package lp

import (
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/loadbalance"
)

// An LP without neighbours does several steps in one job, but no more than these.
const (
	soloStepsMax = 256
	soloTimeMax  = 5 * time.Millisecond
)

// stepper is where an LP is in its steps.
type stepper struct {
	// step is the last state that has existed, and started the last step begun.
	step, started int64
	// between: state step exists now, and no round is under way.
	between bool
	// busy: a job has the engine. What it has started is then unknown, so signals wait.
	busy bool
	// neighbours are those of the round under way.
	neighbours []int

	// idleAt is when the last job ended. compute and wait are the time of the step under way.
	idleAt, compute, wait time.Duration
}

// stride is one job of stepping: it absorbs a round's frames and begins the next round, so that a
// step costs one hand-over to the engine lane.
type stride struct {
	engine *engine.Engine
	clock  func() time.Duration
	// in holds the frames of the round under way, and is nil if there is none.
	in [][]byte
	// until is the state at which to rest.
	until int64

	step, started   int64
	opened, between bool
	finished        []finishedStep
	workerBusy      []time.Duration
	neighbours      []int
	out             [][]byte
	unfinished      bool
	err             error
}

type finishedStep struct {
	sums   []byte
	report engine.Report
}

func (s *stride) run() {
	if s.in != nil {
		frames := make([]*wire.Frame, len(s.in))
		for i, data := range s.in {
			frames[i] = new(wire.Frame)
			if s.err = proto.Unmarshal(data, frames[i]); s.err != nil {
				return
			}
		}
		if !s.absorb(frames) {
			return
		}
	}
	for began := s.clock(); s.send() && s.absorb(nil); {
		if s.between && s.clock()-began >= soloTimeMax {
			return
		}
	}
}

// absorb ends a round, and reports whether to begin another.
func (s *stride) absorb(frames []*wire.Frame) bool {
	if s.between, s.err = s.engine.Receive(frames); s.err != nil || !s.between {
		return s.err == nil
	}
	if !s.opened {
		s.opened = true
		return false
	}
	s.step++
	report := s.engine.Report()
	s.workerBusy = addTimes(s.workerBusy, report.WorkerBusy)
	report.WorkerBusy = nil
	s.finished = append(s.finished, finishedStep{s.engine.Sums(), report})
	return s.step < s.until
}

// send begins a round, and reports whether it needs no frame from anybody.
func (s *stride) send() bool {
	if s.between {
		s.started, s.between = s.step+1, false
	}
	s.neighbours = slices.Clone(s.engine.Neighbours())
	var frames []*wire.Frame
	if frames, s.err = s.engine.Send(); s.err != nil {
		return false
	}
	for _, f := range frames {
		s.out = append(s.out, pack(f))
	}
	if s.unfinished = s.engine.Unfinished(); len(frames) > 0 {
		return false
	}
	if s.unfinished {
		s.unfinished, s.err = false, s.engine.Finish()
	}
	return s.err == nil
}

func addTimes(total, more []time.Duration) []time.Duration {
	for i, t := range more {
		if i == len(total) {
			total = append(total, 0)
		}
		total[i] += t
	}
	return total
}

func (n *Node) advanceStep(e *epoch) {
	s := &e.stepper
	switch {
	case s.busy:
	case !s.between:
		for _, rank := range s.neighbours {
			if len(e.members[rank].frames) == 0 {
				return
			}
		}
		in := make([][]byte, len(s.neighbours))
		for i, rank := range s.neighbours {
			p := e.members[rank]
			in[i] = p.frames[0]
			p.frames = slices.Delete(p.frames, 0, 1)
		}
		s.wait += n.now - s.idleAt
		n.launch(e, in)
	case n.saveDue(e, s.step):
		n.beginSave(e)
	case n.pictureDue():
		n.takePicture(e)
	case n.haltDue(e):
		n.halt(e)
	case n.mayStart(e, s.step+1):
		n.launch(e, nil)
	}
}

func (n *Node) mayStart(e *epoch, step int64) bool {
	return step <= n.run.spec.Steps && !e.paused() && e.stop.agreement.MayStart(step)
}

// restsAt reports whether anything needs a state before the next step begins.
func (n *Node) restsAt(e *epoch, step int64) bool {
	return !n.mayStart(e, step+1) || n.saveDue(e, step) || n.pictureDue()
}

func (n *Node) launch(e *epoch, in [][]byte) {
	s := &e.stepper
	job := &stride{
		engine: e.engine, clock: n.config.Engine.Clock, in: in,
		step: s.step, started: s.started, opened: e.opened, between: s.between, until: s.step + 1,
	}
	if job.clock == nil {
		job.clock = e.engine.Spent
	}
	ahead := int64(2)
	if len(e.members) == 1 {
		ahead = soloStepsMax
	}
	for job.until < s.step+ahead && !n.restsAt(e, job.until) {
		job.until++
	}
	n.occupy(e, job.run, func() { n.landed(e, job) })
}

// occupy runs a job that is part of a step.
func (n *Node) occupy(e *epoch, run, done func()) {
	s := &e.stepper
	s.busy = true
	began := n.now
	n.compute(e, run, func() {
		s.busy, s.idleAt, s.compute = false, n.now, s.compute+n.now-began
		n.stirred = false
		done()
	})
}

func (n *Node) landed(e *epoch, job *stride) {
	if job.err != nil {
		n.fault(e, job.err)
		return
	}
	s := &e.stepper
	s.started, s.between = job.started, job.between
	if job.neighbours != nil {
		s.neighbours = job.neighbours
	}
	if job.opened && !e.opened {
		n.opened(e)
	}
	if len(job.finished) > 0 {
		if n.account(e, job); e.over {
			return
		}
	}
	// What was signalled during the job goes out before the frames do.
	if n.signal(e); e.over {
		return
	}
	for i, frame := range job.out {
		rank := s.neighbours[i]
		if rank < 0 || rank >= len(e.members) || rank == e.self {
			n.fault(e, fmt.Errorf("LP %d cannot be a neighbour", rank))
			return
		}
		n.postIn(e, e.members[rank], kindFrame, frame)
	}
	if job.unfinished {
		var err error
		n.occupy(e, func() { err = e.engine.Finish() }, func() {
			if err != nil {
				n.fault(e, err)
			}
		})
	}
}

// account books the steps that a job finished.
func (n *Node) account(e *epoch, job *stride) {
	r, s := n.run, &e.stepper
	steps := time.Duration(len(job.finished))
	compute, wait := s.compute/steps, s.wait/steps
	s.compute, s.wait = 0, 0
	for i := range job.finished {
		f := &job.finished[i]
		s.step++
		e.counts.add(&f.report)
		r.work.add(s.step, &f.report, compute, wait)
		if err := e.relay.add(r.world, e.self, s.step, f.sums); err != nil {
			n.fault(e, err)
			return
		}
		if r.trigger != nil && len(e.members) > 1 && r.trigger.Observe(compute, wait) {
			e.stop.imbalanced = true
		}
	}
	r.work.workerBusy, r.work.neighbours, r.work.members = addTimes(r.work.workerBusy, job.workerBusy), s.neighbours, e.charter.Members
	n.gauge.observe(n, job.workerBusy)
}

// opened ends the stop that began the epoch.
func (n *Node) opened(e *epoch) {
	r, s := n.run, &e.stepper
	e.opened, s.compute, s.wait = true, 0, 0
	if !r.clock.stepping {
		r.clock.step, r.clock.stepping = n.now, true
	}
	h, cost := r.clock.stamp(n.now, e.charter.History), n.now-e.haltedAt
	if b := r.world.Scenario.Balance; r.trigger == nil && b.Global != "off" {
		r.trigger = loadbalance.NewTrigger(b.Threshold)
	}
	if e.charter.Stopped {
		last := len(h.Stops) - 1
		stop := proto.CloneOf(h.Stops[last])
		stop.Time = int64(cost)
		h.Stops = extend(h.Stops[:last], stop)
		r.work.stop += cost
		if r.trigger != nil {
			r.trigger.Stopped(cost)
		}
		n.tell("stopped after step %d (%s) for %v; epoch %d has %d daemons", stop.Step, stop.Reason, cost.Round(time.Microsecond), h.Number, len(e.members))
	} else {
		n.tell("epoch %d begins after step %d on %d daemons", h.Number, e.first(), len(e.members))
	}
	r.standing, r.unrecorded, r.election = e.standing(h), true, election{followedAt: longAgo}
	r.work.neighbours, r.work.members = s.neighbours, e.charter.Members
	// No job has the engine now, and a paused LP would otherwise show no entities.
	r.work.entities = int64(e.engine.Entities())
	n.gauge.restart(n)
	if len(e.stop.base) > 0 {
		n.gauge.pingedAt = n.now
		n.sendIn(e, e.members[e.stop.base[0]], kindPing, nil)
	}
	n.stirred = true
}

package lp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/loadbalance"
)

type runID struct {
	time  int64
	nonce uint64
}

func idOf(spec *wire.Run) runID { return runID{spec.Time, spec.Nonce} }

func (a runID) after(b runID) bool {
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.nonce, b.nonce)) > 0
}

func (a runID) String() string { return fmt.Sprintf("%016x", a.nonce) }

// run is what a daemon knows of one submission, across its epochs.
type run struct {
	id   runID
	spec *wire.Run
	// spurned is the newest run that this one has refused to give way to.
	spurned runID
	// standing is nil until an epoch has opened somewhere.
	standing *wire.Standing
	// checkpoints are complete, newest first.
	checkpoints []*Manifest
	outcome     *wire.Outcome
	final       *Manifest
	// settled: the others have had time to say that they hold the final state.
	settled bool
	endedAt time.Duration
	// unrecorded: the record lacks something. recorded: it has the run. sealed: and its outcome.
	unrecorded, recorded, sealed bool

	world     *engine.World
	worldErr  error
	preparing bool

	epoch *epoch // nil between ballots
	// dead ballots take no further part, and abandoned is the last epoch that we gave up.
	dead      []ballot
	abandoned epochID
	election  election
	// faults counts the epochs running that bad data ended at faultStep.
	faults    int
	faultStep int64

	clock        runClock
	trigger      *loadbalance.Trigger
	checkpointAt time.Duration
	completed    int
	work         work
}

func (r *run) isDead(b ballot) bool { return slices.Contains(r.dead, b) }

func (r *run) bury(b ballot) {
	if !r.isDead(b) {
		r.dead = newest(append(r.dead, b), deadMax)
	}
}

// result tells one final state from another: rival groups cut theirs into different shards.
func (r *run) result() uint64 {
	if r.final == nil {
		return 0
	}
	return binary.LittleEndian.Uint64(r.final.id[:]) | 1
}

// checkpointStep is the step of the newest checkpoint, or -1.
func (r *run) checkpointStep() int64 {
	if len(r.checkpoints) == 0 {
		return -1
	}
	return r.checkpoints[0].m.Step
}

// runClock holds when the run was submitted and began to step, on this daemon's clock. Members
// pass on how long ago that was, so their clocks need not agree.
type runClock struct {
	wall, step time.Duration
	stepping   bool
}

func (c *runClock) learn(now time.Duration, h *wire.History) {
	c.wall = min(c.wall, now-time.Duration(h.GetWallTime()))
	if t := time.Duration(h.GetStepTime()); t > 0 && (!c.stepping || now-t < c.step) {
		c.step, c.stepping = now-t, true
	}
}

// stamp returns a copy of h, which may be nil, with the times so far.
func (c *runClock) stamp(now time.Duration, h *wire.History) *wire.History {
	out := &wire.History{
		Number: h.GetNumber(), Stops: h.GetStops(), Recoveries: h.GetRecoveries(), RecoveryCount: h.GetRecoveryCount(),
		Paused: h.GetPaused(), WallTime: min(int64(now-c.wall), stepsMax),
	}
	if c.stepping {
		out.StepTime = min(max(int64(now-c.step), 1), stepsMax)
	}
	return out
}

func (n *Node) stampedStanding(r *run) *wire.Standing {
	if r.standing == nil {
		return nil
	}
	return &wire.Standing{Members: r.standing.Members, History: r.clock.stamp(n.now, r.standing.History)}
}

// adopt makes a run the latest, and forgets the one before.
func (n *Node) adopt(spec *wire.Run) *run {
	if e := n.epoch(); e != nil {
		n.abandon(e, "a newer run was submitted")
	}
	n.run = &run{id: idOf(spec), spec: spec, unrecorded: true, clock: runClock{wall: n.now}, checkpointAt: n.now}
	n.run.election.followedAt = longAgo
	n.keeper.dirty, n.stirred = true, true
	return n.run
}

// follow reports whether the run that a member speaks of is ours, adopting it if it is newer.
func (n *Node) follow(p *peer, spec *wire.Run) bool {
	r := n.run
	if r != nil && !idOf(spec).after(r.id) {
		return idOf(spec) == r.id
	}
	if n.holdsOut(p, idOf(spec)) {
		return false
	}
	n.adopt(spec)
	return true
}

// holdsOut reports whether to keep our run in spite of a member's newer one. A run that is under
// way gives way only to its own members: a stranger that was submitted to while cut off must not
// end a week's work, nor sweep its results away afterwards.
func (n *Node) holdsOut(p *peer, newer runID) bool {
	r := n.run
	if r == nil || r.standing == nil {
		return false
	}
	if r.outcome != nil {
		return r.final != nil && !newer.after(r.spurned)
	}
	if n.state() == Waiting || slices.Contains(r.standing.Members, p.id) {
		return false
	}
	if newer.after(r.spurned) {
		r.spurned = newer
	}
	return true
}

// askForNews asks a member whose beacon shows a newer run, or an outcome that beats ours.
func (n *Node) askForNews(p *peer) {
	r := n.run
	news := r == nil && p.beacon.RunTime != 0 ||
		r != nil && (p.runID().after(r.id) && !n.holdsOut(p, p.runID()) || p.shares(r) && p.beacon.Outcome > r.outcome.GetKind())
	if news && n.now-n.askedAt >= beaconEvery {
		n.askedAt = n.now
		n.send(p, kindAsk, nil)
	}
}

func (n *Node) tellRun(p *peer) {
	if r := n.run; r != nil {
		n.send(p, kindTell, &wire.Record{Run: r.spec, Standing: n.stampedStanding(r), Outcome: r.outcome})
	}
}

func (n *Node) onTell(p *peer, m *wire.Record) error {
	if err := checkRecord(m); err != nil {
		return err
	}
	n.askedAt = longAgo
	if !n.follow(p, m.Run) {
		return nil
	}
	if r := n.run; r.epoch == nil && r.outcome == nil {
		n.learnStanding(r, m.Standing)
	}
	if m.Outcome != nil {
		n.conclude(m.Outcome)
	}
	return nil
}

func (n *Node) learnStanding(r *run, s *wire.Standing) {
	r.clock.learn(n.now, s.GetHistory())
	if s.GetHistory().GetNumber() > r.standing.GetHistory().GetNumber() {
		r.standing, r.unrecorded = s, true
	}
}

// conclude ends the run here, unless it has an outcome that stands.
func (n *Node) conclude(o *wire.Outcome) {
	r := n.run
	if o.Kind <= r.outcome.GetKind() {
		return
	}
	if r.epoch != nil {
		n.drop(r.epoch)
	}
	r.outcome, r.final, r.unrecorded, r.election, r.endedAt = o, nil, true, election{}, n.now
	n.keeper.dirty, n.stirred = true, true
	if o.Kind == wire.Outcome_FINISHED {
		r.final, r.checkpoints = newManifest(o.Final), nil
		n.tell("the run finished after step %d", o.Final.Step)
	} else {
		n.warn("%s", o.Reason)
	}
}

// terminate ends the run everywhere. Beacons reach those that this misses.
func (n *Node) terminate(kind wire.Outcome_Kind, reason string) {
	n.conclude(&wire.Outcome{Kind: kind, Reason: clip(reason, 8*textBytesMax)})
	for _, p := range n.living {
		if !p.otherBuild {
			n.tellRun(p)
		}
	}
}

func (n *Node) fail(err error) { n.terminate(wire.Outcome_FAILED, err.Error()) }

func (n *Node) advanceRun() {
	r := n.run
	if r == nil {
		return
	}
	if r.outcome.GetKind() <= wire.Outcome_FINISHED {
		n.prepareRun(r)
	}
	if r.final != nil && !r.settled && n.now-r.endedAt >= meetWithin {
		r.settled, n.keeper.dirty = true, true
	}
	n.record(r)
	if r.outcome == nil && r.epoch == nil {
		n.advanceElection(r)
	}
}

package lp

import (
	"errors"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/wire"
)

// election is how daemons without an epoch get one. The lowest ID proposes, all that it can see
// answer, and it writes a charter. Promises bind nobody: two charters that share a member are
// both abandoned, and two that share none compute the same answer.
type election struct {
	proposal *proposal // ours, if one is out
	// leader made the last proposal that we answered.
	leader     *peer
	followedAt time.Duration
	// notBefore paces proposals, and setbacks counts the epochs running that never opened.
	notBefore time.Duration
	setbacks  int

	// reason says why the group is waiting.
	reason string
	force  bool
	// strangers: some that answered cannot see each other. incomplete: nor make up a checkpoint.
	strangers, incomplete spell
}

type proposal struct {
	message     *wire.Proposal
	checkpoints []*Manifest
	// blobs are those that each promise's Held is about.
	blobs            []*wire.Blob
	asked            []*peer
	promises         map[*peer]*wire.Promise
	madeAt, repeatAt time.Duration
}

func (n *Node) advanceElection(r *run) {
	v := &r.election
	if n.leave.retired || slices.ContainsFunc(n.living, func(p *peer) bool { return p.busy(r) }) {
		*v = election{followedAt: longAgo, setbacks: v.setbacks, force: v.force && n.leave.retired}
		return // That epoch will take us in at a stop.
	}
	if v.proposal == nil && n.mayPropose(r) {
		n.propose(r)
	}
	o := v.proposal
	if o == nil {
		return
	}
	silent := func(p *peer) bool { return !p.gone && o.promises[p] == nil }
	if !slices.ContainsFunc(o.asked, silent) || n.now-o.madeAt >= promiseWithin {
		v.proposal = nil
		n.decide(r, o)
	} else if n.now >= o.repeatAt {
		o.repeatAt = n.now + repeatEvery
		for _, p := range o.asked {
			if silent(p) {
				n.send(p, kindPropose, o.message)
			}
		}
	}
}

func (n *Node) mayPropose(r *run) bool {
	v := &r.election
	// The submitter records a run before others hear of it, or a restart would prune its inputs.
	if !r.recorded || n.now < v.notBefore || v.leader != nil && !v.leader.gone && n.now-v.followedAt < followFor {
		return false
	}
	return !slices.ContainsFunc(n.living, func(p *peer) bool {
		return p.shares(r) && (p.beacon.Outcome != wire.Outcome_NONE || p.id < n.config.ID && !p.beacon.Retired)
	})
}

func (n *Node) propose(r *run) {
	n.counter++
	o := &proposal{
		message: &wire.Proposal{
			Run: r.spec, Counter: n.counter, Abandoned: r.abandoned.wire(),
			Checkpoints: wireManifests(r.checkpoints), Reason: r.election.reason,
		},
		checkpoints: r.checkpoints, blobs: proposedBlobs(r.spec, r.checkpoints),
		promises: map[*peer]*wire.Promise{}, madeAt: n.now, repeatAt: n.now,
	}
	for _, p := range n.living {
		if !p.otherBuild {
			o.asked = append(o.asked, p)
		}
	}
	r.election.proposal = o
}

func proposedBlobs(spec *wire.Run, checkpoints []*Manifest) []*wire.Blob {
	blobs := inputBlobs(spec.Inputs)
	for _, m := range checkpoints {
		blobs = append(blobs, m.blobs...)
	}
	return distinct(blobs)
}

func (n *Node) onProposal(p *peer, m *wire.Proposal) error {
	checkpoints, err := readManifests(m.Checkpoints)
	if err := errors.Join(err, checkRun(m.Run)); err != nil {
		return err
	}
	if !n.follow(p, m.Run) || n.run.outcome != nil {
		if !idOf(m.Run).after(n.run.id) {
			n.tellRun(p)
		}
		n.send(p, kindPromise, &wire.Promise{Counter: m.Counter, Refused: true})
		return nil
	}
	r := n.run
	if m.Abandoned != nil {
		n.onAbandon(p, epochFromWire(m.Abandoned))
	}
	v := &r.election
	if r.epoch != nil || v.proposal != nil && p.id > n.config.ID && slices.Contains(v.proposal.asked, p) {
		return nil // Our beacon, or our own proposal, is the answer.
	}
	v.proposal, v.leader, v.followedAt = nil, p, n.now
	n.wait(r, clip(m.Reason, textBytesMax))
	n.send(p, kindPromise, n.promise(r, m.Counter, checkpoints))
	return nil
}

func (n *Node) promise(r *run, counter uint32, proposed []*Manifest) *wire.Promise {
	m := &wire.Promise{Counter: counter, Standing: n.stampedStanding(r), Step: r.work.step, Force: r.election.force}
	for _, c := range r.checkpoints {
		if !slices.ContainsFunc(proposed, c.is) {
			m.Checkpoints = append(m.Checkpoints, c.m)
		}
	}
	for _, b := range proposedBlobs(r.spec, proposed) {
		m.Held = append(m.Held, n.config.Store.Has(hashOf(b)))
	}
	for _, p := range n.living {
		m.Sees = append(m.Sees, p.beacon.Seat.Nonce)
	}
	return m
}

func (n *Node) onPromise(p *peer, m *wire.Promise) error {
	r := n.run
	if r == nil || r.election.proposal == nil || r.election.proposal.message.Counter != m.Counter {
		return nil
	}
	o := r.election.proposal
	checkpoints, err := readManifests(m.Checkpoints)
	if err := errors.Join(err, checkStanding(m.Standing)); err != nil {
		return err
	}
	if !m.Refused && len(m.Held) != len(o.blobs) || len(m.Sees) > membersMax {
		return errors.New("a promise does not fit the proposal")
	}
	o.promises[p] = m
	if !m.Refused {
		n.learnStanding(r, m.Standing)
		r.checkpoints = merged(r.checkpoints, checkpoints)
	}
	return nil
}

// wait sets the reason for waiting, or with "" ends the wait.
func (n *Node) wait(r *run, reason string) {
	if reason != r.election.reason && reason != "" {
		n.warn("%s", reason)
	}
	r.election.reason = reason
}

package lp

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/wire"
)

// request stays with the daemon that took it until it is released. Nothing else remembers it, so
// no lost message or abandoned epoch can lose it.
type request struct {
	Request
	ticket   Ticket
	madeAt   time.Duration
	run      *run
	answered bool

	// carried: this Rebalance was in the account of a stop.
	carried bool
	// step is the least that a Checkpoint must be of.
	step int64
	// manifest is being gathered, or has been. verified: its blobs were all read again.
	manifest            *Manifest
	verifying, verified bool
	// present counts its first blobs that are known to be here.
	present int

	submission submission
	views      map[string]View
	viewers    []string
}

var errNoRun = errors.New("no run is under way: submit one first")

// Request takes a request, which the caller must release in the end.
func (n *Node) Request(now time.Duration, t Ticket, r Request) Effects {
	n.begin(now, true)
	q := &request{Request: r, ticket: t, madeAt: now, run: n.run}
	n.requests = append(n.requests, q)
	live := n.run != nil && n.run.outcome == nil
	switch r := r.(type) {
	case Rebalance, Pause, Resume, Cancel:
		if !live {
			n.answer(q, Reply{Err: errNoRun})
		} else if r == (Cancel{}) {
			n.terminate(wire.Outcome_CANCELLED, "the run was cancelled at "+n.name(n.config.ID))
		} else if r == (Resume{Force: true}) && n.run.epoch == nil {
			n.run.election.force, n.run.election.notBefore = true, now
		} else if r == (Resume{}) && n.state() == Waiting {
			n.answer(q, Reply{Err: errors.New(n.run.election.reason)})
		}
	case Checkpoint:
		if live {
			q.step = n.run.work.step
		}
	case Leave:
		n.leave.wanted, n.keeper.dirty = true, true
	case Peek:
		n.beginPeek(q, r.Max)
	}
	return n.end()
}

// Release forgets a request, and frees what it held. A Leave goes on regardless.
func (n *Node) Release(now time.Duration, t Ticket) Effects {
	n.begin(now, true)
	n.requests = slices.DeleteFunc(n.requests, func(q *request) bool {
		if q.ticket != t {
			return false
		}
		q.answered = true
		if _, hold := q.Request.(Hold); hold || q.manifest != nil {
			n.keeper.dirty, n.keeper.pruneDue = true, true
		}
		return true
	})
	return n.end()
}

func (n *Node) answer(q *request, r Reply) {
	if !q.answered {
		q.answered, r.Ticket = true, q.ticket
		n.out.Replies = append(n.out.Replies, r)
	}
}

// stopReason says what kind of stop the request needs in an epoch, or returns "".
func (q *request) stopReason(e *epoch) string {
	if q.answered {
		return ""
	}
	paused := e.charter.History.Paused
	switch q.Request.(type) {
	case Rebalance:
		if !q.carried {
			return reasonManual
		}
	case Pause:
		if !paused {
			return reasonPause
		}
	case Resume:
		if paused {
			return reasonResume
		}
	}
	return ""
}

func (q *request) needsCheckpoint(r *run) bool {
	_, is := q.Request.(Checkpoint)
	return is && !q.answered && q.manifest == nil && q.run == r && r.checkpointStep() < q.step
}

func (n *Node) advanceRequests() {
	for _, q := range n.requests {
		if q.answered {
			continue
		}
		switch r := q.Request.(type) {
		case Hold:
			if !n.keeper.pruning {
				n.answer(q, Reply{})
			}
		case Submit:
			n.serveSubmit(q, r)
		case Rebalance, Pause, Resume:
			n.serveStop(q)
		case Cancel:
			if q.run.sealed || q.run != n.run {
				n.answer(q, Reply{})
			}
		case Checkpoint:
			n.serveCheckpoint(q, r.Gather)
		case Gather:
			n.serveGather(q)
		case Peek:
			n.servePeek(q)
		}
	}
}

// ended says why a request's run can do no more for it, or returns nil.
func (n *Node) ended(q *request) error {
	switch r := q.run; {
	case r == nil:
		return errNoRun
	case r.outcome.GetKind() == wire.Outcome_FINISHED:
		return fmt.Errorf("the run finished after step %d, before the stop could take place", r.spec.Steps)
	case r.outcome != nil:
		return errors.New(r.outcome.Reason)
	case r != n.run:
		return errors.New("a newer run has taken this one's place")
	}
	return nil
}

func (n *Node) serveStop(q *request) {
	if err := n.ended(q); err != nil {
		if _, resume := q.Request.(Resume); resume && q.run.final != nil {
			err = nil
		}
		if q.run.sealed || q.run != n.run {
			n.answer(q, Reply{Err: err})
		}
		return
	}
	e := n.epoch()
	if e == nil || !e.opened || q.stopReason(e) != "" || q.carried && e.phase == halted {
		return
	}
	var reply Reply
	if _, resume := q.Request.(Resume); !resume {
		reply.Stop = &Stop{Step: e.first(), Protocol: "gensyn", Reason: reasonPause}
		if list := stops(q.run.standing.History); len(list) > 0 && list[len(list)-1].Step == e.first() {
			reply.Stop = &list[len(list)-1]
		}
	}
	n.answer(q, reply)
}

func (n *Node) serveCheckpoint(q *request, gather bool) {
	r := q.run
	if q.manifest == nil {
		var m *Manifest
		stuck := r != n.run || n.state() == Waiting || n.state() == Failed
		switch {
		case r == nil:
			n.answer(q, Reply{Err: errNoRun})
		case r.final != nil && len(r.final.m.Shards) == 0:
			n.answer(q, Reply{Err: errors.New("the run has finished and kept no state, since output.entities is false")})
		case r.final != nil:
			m = r.final
		case len(r.checkpoints) > 0 && (stuck || r.checkpointStep() >= q.step):
			m = r.checkpoints[0]
		case stuck:
			n.answer(q, Reply{Err: errors.New("the run has no checkpoint, and is not stepping")})
		case r.epoch != nil && r.epoch.opened && r.epoch.paused():
			q.step = min(q.step, r.epoch.first()) // A recovery took the paused run back.
			n.stirred = n.stirred || r.checkpointStep() >= q.step
		}
		if m == nil || r == n.run && (r.unrecorded || n.keeper.recording) && r.checkpointStep() == q.step {
			return
		}
		q.manifest, q.verified = m, !gather
		n.keeper.dirty = true
		n.searchAgain()
	}
	if n.gathered(q) {
		n.answer(q, Reply{Run: r.id.String(), Manifest: q.manifest})
	}
}

func (n *Node) serveGather(q *request) {
	r := q.run
	if r == nil || r.final == nil && q.manifest == nil {
		n.answer(q, Reply{Err: errors.New("no finished run has results to fetch")})
		return
	}
	if q.manifest == nil {
		q.manifest, n.keeper.dirty = r.final, true
		n.searchAgain()
	}
	switch {
	case !n.gathered(q):
	case r.world != nil && r.final != nil:
		summary, err := readSummary(r.outcome)
		n.answer(q, Reply{Err: err, Run: r.id.String(), Manifest: q.manifest, Summary: summary, World: r.world, Warnings: r.spec.Warnings})
	case r.worldErr != nil:
		n.answer(q, Reply{Err: fmt.Errorf("this build cannot read the run's results: %w", r.worldErr)})
	case r != n.run || r.final == nil:
		n.answer(q, Reply{Err: errors.New("the run was replaced or cancelled while its results were fetched")})
	}
}

// gathered reports whether all of a request's manifest is here and whole. If it cannot be, it
// answers the request.
func (n *Node) gathered(q *request) bool {
	blobs := q.manifest.blobs
	for q.present < len(blobs) && n.config.Store.Has(hashOf(blobs[q.present])) {
		q.present++
	}
	switch {
	case q.verified || q.verifying || n.keeper.dirty:
		n.stirred = n.stirred || n.keeper.dirty
	case len(n.fetches) == 0 || q.present == len(blobs):
		q.verifying = true
		var whole bool
		n.onDisk(func() { whole = verify(n.config.Store, blobs) }, func() {
			q.verifying, q.verified, q.present, n.keeper.dirty = false, whole, 0, true
		})
	case n.unobtainable(blobs):
		n.answer(q, Reply{Err: fmt.Errorf("part of the state after step %d is on no daemon that can be reached: start those that took part, and try again", q.manifest.m.Step)})
		n.keeper.dirty, n.stirred = true, true
	}
	return q.verified
}

package lp

import (
	"fmt"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/wire"
)

// Node is one daemon's decisions. Events only record what happened; advance then works out
// what follows from the state as a whole, so no order of events can lose a duty.
type Node struct {
	config Config
	seat   *wire.Seat

	now, startedAt time.Duration
	out            Effects
	lanes          [Lanes]lane
	// stirred is set by all but the events of an ordinary step, which need little of advance.
	stirred bool

	peers map[string]*peer
	// living holds the other members that are alive, in ID order.
	living []*peer
	// lost has the names of members that this incarnation has known, and that have gone.
	lost   map[string]string
	beacon announced

	run *run // the latest, or nil
	// counter numbers this incarnation's ballots.
	counter uint32
	askedAt time.Duration

	requests []*request
	peeks    []peek
	keeper   keeper
	fetches  []*fetch
	gauge    gauge
	leave    departure
	// leaversWait: some member waits for our word that it may go.
	leaversWait bool
}

// New returns a node that remembers what its store's record holds.
func New(c Config) (*Node, error) {
	c.Engine.Workers = max(c.Engine.Workers, 1)
	c.Name = clip(c.Name, nameBytesMax)
	if !(c.CoreSpeed > 0) {
		c.CoreSpeed = 1
	}
	n := &Node{config: c, peers: map[string]*peer{}, lost: map[string]string{}, askedAt: longAgo}
	n.seat = &wire.Seat{
		Id: c.ID, Nonce: c.Nonce, Machine: clip(c.Machine, nameBytesMax), Workers: uint32(c.Engine.Workers),
		Cores: uint32(max(c.Cores, 0)), Memory: c.Memory, CoreSpeed: c.CoreSpeed,
	}
	return n, n.loadRecord()
}

// longAgo is before any event, yet safe to subtract.
const longAgo = -time.Duration(1 << 60)

// Start is the first event.
func (n *Node) Start(now time.Duration) Effects {
	n.begin(now, true)
	n.startedAt = now
	if r := n.run; r != nil {
		r.clock, r.endedAt, r.checkpointAt = runClock{wall: now}, now, now
		r.clock.learn(now, r.standing.GetHistory())
	}
	return n.end()
}

// Message takes what a member sent. An error means that the link should be dropped; the effects
// count all the same.
func (n *Node) Message(now time.Duration, from string, data []byte) (Effects, error) {
	n.begin(now, false)
	var err error
	if p := n.peers[from]; p != nil {
		if err = n.receive(p, data); err != nil {
			n.stirred = true
			n.warn("dropped the link from %s: %v", n.name(from), err)
			n.distrust(from, "sent a malformed message")
		}
	}
	return n.end(), err
}

// Heard takes a living member's beacon.
func (n *Node) Heard(now time.Duration, from string, beacon []byte) Effects {
	n.begin(now, true)
	n.hear(from, beacon)
	return n.end()
}

// Gone says that a member is dead or out of reach.
func (n *Node) Gone(now time.Duration, id string) Effects {
	n.begin(now, true)
	n.lose(id)
	return n.end()
}

// Broken says that messages to a member may have been lost.
func (n *Node) Broken(now time.Duration, id string) Effects {
	n.begin(now, true)
	n.distrust(id, "cannot be reached")
	n.refetchFrom(id)
	return n.end()
}

// Tick lets time pass.
func (n *Node) Tick(now time.Duration) Effects {
	n.begin(now, true)
	if e := n.epoch(); e != nil {
		e.relay.due = true
		n.watchMembers(e)
	}
	n.beacon.due = n.beacon.due || now-n.beacon.at >= beaconEvery
	return n.end()
}

// Done takes back a job that has run.
func (n *Node) Done(now time.Duration, j *Job) Effects {
	n.begin(now, true)
	n.lanes[j.Lane].running = nil
	if !j.pointless() {
		j.done()
	}
	return n.end()
}

func (n *Node) begin(now time.Duration, stirred bool) {
	n.now, n.stirred = now, stirred
	o := &n.out
	clear(o.Sends)
	clear(o.Jobs)
	clear(o.Replies)
	*o = Effects{Sends: o.Sends[:0], Jobs: o.Jobs[:0], Replies: o.Replies[:0], Notices: o.Notices[:0]}
}

func (n *Node) end() Effects {
	n.advance()
	n.handOutJobs()
	return n.out
}

// advance repeats until nothing more follows. Whatever changes the run's state sets stirred.
func (n *Node) advance() {
	for {
		if e := n.epoch(); e != nil {
			n.advanceEpoch(e)
		}
		if !n.stirred {
			return
		}
		n.stirred = false
		n.advanceRun()
		n.advanceRequests()
		n.advanceKeeping()
		n.advanceFetches()
		n.advancePeeks()
		n.advanceLeaving()
		n.announce()
	}
}

func (n *Node) epoch() *epoch {
	if n.run == nil {
		return nil
	}
	return n.run.epoch
}

func (n *Node) tell(format string, args ...any) {
	n.out.Notices = append(n.out.Notices, Notice{Text: fmt.Sprintf(format, args...)})
}

func (n *Node) warn(format string, args ...any) {
	n.out.Notices = append(n.out.Notices, Notice{Warning: true, Text: fmt.Sprintf(format, args...)})
}

// newest returns at most limit items from the end of a list.
func newest[T any](list []T, limit int) []T { return list[max(0, len(list)-limit):] }

// extend appends to a list that others may share.
func extend[T any](list []T, item T) []T { return append(slices.Clip(list), item) }

package lp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// voter is a daemon that would take part in a ballot.
type voter struct {
	seat    *wire.Seat
	promise *wire.Promise
}

// decide turns the answers to a proposal into an epoch, a wait, or another proposal.
func (n *Node) decide(r *run, o *proposal) {
	v := &r.election
	n.stirred = true
	if !slices.EqualFunc(r.checkpoints, o.checkpoints, (*Manifest).is) {
		return // Nobody has yet said who holds the checkpoints that the promises brought.
	}
	voters, apart := n.voters(r, o)
	if v.strangers.note(apart, n.now) < meetWithin && apart {
		v.notBefore = n.now + TickEvery
		return
	}
	c, reason := n.draft(r, o, voters)
	if c == nil {
		if reason == v.reason {
			v.notBefore = n.now + repeatEvery/2
		}
		n.wait(r, reason)
		return
	}
	for _, s := range c.Members {
		n.send(n.peers[s.Id], kindBegin, c)
	}
	n.enter(c)
}

// voters returns, in ID order, this daemon and those that promised and can all see each other.
// apart says that some were left out because they cannot.
func (n *Node) voters(r *run, o *proposal) (voters []voter, apart bool) {
	voters = []voter{{n.seat, n.promise(r, 0, o.checkpoints)}}
	slices.Sort(voters[0].promise.Sees)
	sees := func(a, b voter) bool {
		_, found := slices.BinarySearch(a.promise.Sees, b.seat.Nonce)
		return found
	}
	for _, p := range n.living {
		a := voter{p.beacon.Seat, o.promises[p]}
		switch {
		case a.promise == nil:
			// One that came after the proposal deserves the next.
			apart = apart || !p.otherBuild && !slices.Contains(o.asked, p)
		case !a.promise.Refused:
			slices.Sort(a.promise.Sees)
			if slices.ContainsFunc(voters, func(b voter) bool { return !sees(a, b) || !sees(b, a) }) {
				apart = true
			} else {
				voters = append(voters, a)
			}
		}
	}
	slices.SortFunc(voters, func(a, b voter) int { return cmp.Compare(a.seat.Id, b.seat.Id) })
	return voters, apart
}

// draft writes the charter of a new ballot, or says why there can be none yet.
func (n *Node) draft(r *run, o *proposal, voters []voter) (c *wire.Charter, reason string) {
	c = &wire.Charter{
		Epoch:   epochID{ballot: ballot{o.message.Counter, n.config.Nonce}}.wire(),
		History: r.clock.stamp(n.now, r.standing.GetHistory()),
		Base:    &wire.Manifest{Ledger: &wire.Ledger{Stride: 1}},
	}
	force, reached := false, int64(0)
	holders := map[store.Hash][]uint32{}
	for rank, v := range voters {
		c.Members = append(c.Members, v.seat)
		force, reached = force || v.promise.Force, max(reached, v.promise.Step)
		for i, b := range o.blobs {
			if v.promise.Held[i] {
				holders[hashOf(b)] = append(holders[hashOf(b)], uint32(rank))
			}
		}
	}
	lost := func(b *wire.Blob) bool { return holders[hashOf(b)] == nil }
	usable := slices.DeleteFunc(slices.Clone(o.checkpoints), func(m *Manifest) bool { return slices.ContainsFunc(m.blobs, lost) })
	incomplete := len(o.checkpoints) > 0 && (len(usable) == 0 || usable[0].m.Step < o.checkpoints[0].m.Step)
	if slices.ContainsFunc(inputBlobs(r.spec.Inputs), lost) {
		return nil, "no daemon present has the run's input files: start one that had them, or cancel the run"
	}
	if !force {
		if reason := n.hindrance(r, c.Members, incomplete); reason != "" {
			return nil, reason
		}
	}
	if len(usable) > 0 {
		c.Base, c.Checkpoints = usable[0].m, wireManifests(retained(usable))
		c.Loaders = assignLoaders(c.Base.Shards, c.Members, holders)
	}
	if incomplete {
		n.warn("the checkpoint of step %d cannot be assembled, so the run goes back to step %d", o.checkpoints[0].m.Step, c.Base.Step)
	}
	h := c.History
	if h.Number++; r.standing != nil {
		h.Recoveries = newest(extend(h.Recoveries, &wire.Recovery{Step: c.Base.Step, From: max(reached, c.Base.Step)}), eventsMax)
		h.RecoveryCount++
	}
	return c, ""
}

// hindrance says why a group should not go on unless it is forced to, or returns "".
func (n *Node) hindrance(r *run, seats []*wire.Seat, incomplete bool) string {
	last := r.standing.GetMembers()
	missing := slices.DeleteFunc(slices.Clone(last), func(id string) bool { return rankOf(seats, id) >= 0 })
	present := len(last) - len(missing)
	waited := r.election.incomplete.note(incomplete && 2*present >= len(last), n.now)
	if 2*present < len(last) {
		return fmt.Sprintf("only %d of the run's %d daemons can be reached, and it needs half: bring back %s, or go on without them with `starling resume --force`",
			present, len(last), n.someOf(missing))
	}
	unmet := func(id string) bool { _, met := n.lost[id]; return !met }
	if n.now-n.startedAt < meetWithin && slices.ContainsFunc(missing, unmet) {
		return "this cluster has just started, and waits a few seconds for " + n.someOf(missing)
	}
	if incomplete && len(missing) > 0 && waited < holdersWithin {
		return fmt.Sprintf("part of the checkpoint of step %d is missing: waiting up to %v for %s", r.checkpointStep(), holdersWithin, n.someOf(missing))
	}
	if r.world != nil {
		if short := shortOfMemory(r.world, seats); short != "" {
			return short + ": add daemons, or try all the same with `starling resume --force`"
		}
	}
	return ""
}

func (n *Node) someOf(ids []string) string {
	const named = 4
	var names []string
	for _, id := range ids[:min(len(ids), named)] {
		names = append(names, n.name(id))
	}
	if len(ids) > named {
		names = append(names, fmt.Sprintf("and %d more", len(ids)-named))
	}
	return strings.Join(names, ", ")
}

// rankOf finds a daemon among seats in ID order, or returns -1.
func rankOf(seats []*wire.Seat, id string) int {
	if rank, found := slices.BinarySearchFunc(seats, id, func(s *wire.Seat, id string) int { return cmp.Compare(s.Id, id) }); found {
		return rank
	}
	return -1
}

// assignLoaders gives each shard to its writer if that still has it. The rest go to those with
// least to load, so that nobody needs the whole world in memory, and to a holder if one is close.
func assignLoaders(shards []*wire.Blob, members []*wire.Seat, holders map[store.Hash][]uint32) []uint32 {
	loaders, load := make([]uint32, len(shards)), make([]int64, len(members))
	var orphans []int
	for i, s := range shards {
		if rank := rankOf(members, s.Home); rank >= 0 && load[rank] == 0 && slices.Contains(holders[hashOf(s)], uint32(rank)) {
			loaders[i], load[rank] = uint32(rank), s.Size
		} else {
			orphans = append(orphans, i)
		}
	}
	for _, i := range orphans {
		s := shards[i]
		best := uint32(slices.Index(load, slices.Min(load)))
		holder := slices.MinFunc(holders[hashOf(s)], func(a, b uint32) int { return cmp.Compare(load[a], load[b]) })
		if load[holder] <= load[best]+s.Size/2 {
			best = holder
		}
		loaders[i] = best
		load[best] += s.Size
	}
	return loaders
}

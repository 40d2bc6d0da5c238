package lp

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/wire"
)

// peer is one incarnation of another member, from its first beacon until it is gone.
type peer struct {
	id         string
	beacon     *wire.Beacon
	raw        []byte
	otherBuild bool
	gone       bool

	pieces []byte
	early  []held
	reads  int

	leaving bool
	// handingOver: it waits for our word that it may go. handed: we have its word that we may.
	handingOver, handed bool

	// stray is how long it has claimed an epoch other than ours, and idle none at all.
	stray, idle spell
	// joinStops counts the stops that were for its sake, and did not take it in.
	joinStops int
}

// spell is a stretch of time in which something has held.
type spell struct {
	on    bool
	since time.Duration
}

// note records whether the thing holds now, and returns for how long it has.
func (s *spell) note(holds bool, now time.Duration) time.Duration {
	if !holds || !s.on {
		s.on, s.since = holds, now
	}
	return now - s.since
}

func (p *peer) runID() runID { return runID{p.beacon.RunTime, p.beacon.RunNonce} }

// shares reports whether the member has a run as its latest.
func (p *peer) shares(r *run) bool { return !p.otherBuild && p.runID() == r.id }

// busy reports whether the member is in an epoch of r that may be alive.
func (p *peer) busy(r *run) bool {
	return p.shares(r) && p.beacon.Epoch != nil && !r.isDead(epochFromWire(p.beacon.Epoch).ballot)
}

func (n *Node) hear(id string, raw []byte) {
	if id == n.config.ID {
		return
	}
	p := n.peers[id]
	if p == nil || !bytes.Equal(raw, p.raw) {
		b := new(wire.Beacon)
		if proto.Unmarshal(raw, b) != nil || b.Seat.GetId() != id || checkSeat(b.Seat) != nil {
			b = &wire.Beacon{Seat: &wire.Seat{Id: id}, Rank: -1} // It counts as another build.
		}
		if p != nil && p.beacon.Seat.Nonce != b.Seat.Nonce {
			n.lose(id)
			p = nil
		}
		if p == nil {
			if p = n.meet(id, b); p == nil {
				return
			}
		}
		old := p.beacon
		n.keeper.dirty = n.keeper.dirty || old.Result != b.Result || old.Leaving != b.Leaving
		p.beacon, p.raw, p.leaving = b, bytes.Clone(raw), p.leaving || b.Leaving
	}
	if !p.otherBuild {
		n.askForNews(p)
		n.compareEpochs(p)
	}
}

func (n *Node) meet(id string, b *wire.Beacon) *peer {
	if len(n.living) >= membersMax-1 {
		return nil
	}
	p := &peer{id: id, beacon: b, otherBuild: b.Build != n.config.Build || b.Seat.Workers == 0}
	n.peers[id] = p
	at, _ := slices.BinarySearchFunc(n.living, id, func(p *peer, id string) int { return cmp.Compare(p.id, id) })
	n.living = slices.Insert(n.living, at, p)
	n.keeper.dirty = true
	if p.otherBuild {
		n.warn("%s", n.otherBuild(p))
	}
	return p
}

func (n *Node) otherBuild(p *peer) string {
	return n.name(p.id) + " is a different build of Starling, so it takes no part in runs here: install the same binary on every machine"
}

func (n *Node) lose(id string) {
	p := n.peers[id]
	if p == nil {
		return
	}
	p.gone = true
	n.distrust(id, "is gone")
	delete(n.peers, id)
	if len(n.lost) < membersMax {
		n.lost[id] = clip(p.beacon.Name, nameBytesMax)
	}
	n.living = slices.DeleteFunc(n.living, func(q *peer) bool { return q == p })
	n.keeper.dirty = true
	n.refetchFrom(id)
}

// name is a daemon as people read it.
func (n *Node) name(id string) string {
	name := n.config.Name
	if id != n.config.ID {
		name = n.lost[id]
		if p := n.peers[id]; p != nil {
			name = clip(p.beacon.Name, nameBytesMax)
		}
	}
	if name == "" || name == id {
		return "daemon " + id
	}
	return "daemon " + id + " (" + name + ")"
}

// clip makes text short, and valid for protobuf.
func clip(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "?")
}

// announced is the last beacon.
type announced struct {
	gist gist
	raw  []byte
	at   time.Duration
	due  bool
}

// gist is the part of a beacon that others act on, and so cannot wait for a tick.
type gist struct {
	run                     runID
	state                   State
	outcome                 wire.Outcome_Kind
	epoch, abandoned        epochID
	ready, leaving, retired bool
}

func (n *Node) gist() gist {
	g := gist{state: n.state(), leaving: n.leave.wanted, retired: n.leave.retired}
	if r := n.run; r != nil {
		g.run, g.outcome, g.abandoned, g.ready = r.id, r.outcome.GetKind(), r.abandoned, r.world != nil
		if r.epoch != nil {
			g.epoch = r.epoch.id
		}
	}
	return g
}

func (n *Node) announce() {
	g := n.gist()
	if g == n.beacon.gist && !n.beacon.due {
		return
	}
	row := n.ownRow()
	b := &wire.Beacon{
		Seat: n.seat, Name: n.config.Name, Build: n.config.Build, State: string(g.state),
		RunTime: g.run.time, RunNonce: g.run.nonce, Outcome: g.outcome, Epoch: g.epoch.wire(), Abandoned: g.abandoned.wire(),
		Ready: g.ready, Leaving: g.leaving, Retired: g.retired,
		Number: row.Epoch, Rank: int32(row.Rank), Step: row.Step, Entities: row.Entities,
		Neighbours: n.tags(row.Neighbours), WaitingFor: n.tags(row.WaitingFor),
		Compute: float32(row.Compute), Wait: float32(row.Wait), Lcr: float32(row.LCR),
	}
	if n.run != nil {
		b.Result = n.run.result()
	}
	raw := appendMessage(nil, b)
	if !bytes.Equal(raw, n.beacon.raw) {
		n.out.Beacon = raw
	}
	n.beacon = announced{gist: g, raw: raw, at: n.now}
}

// tags names members in four bytes each, so that a beacon has room for all.
func (n *Node) tags(ids []string) (tags []uint32) {
	for _, id := range ids {
		if p := n.peers[id]; p != nil {
			tags = append(tags, uint32(p.beacon.Seat.Nonce))
		}
	}
	return tags
}

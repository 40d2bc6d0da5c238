package lp

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/wire"
)

type phase int

const (
	// gathering: the LP's share is being made, loaded or shipped.
	gathering phase = iota
	// stepping includes the opening, a pause, and the wait after the last step.
	stepping
	// halted: the LP has made its account, and the next epoch is on its way.
	halted
)

// epoch is this daemon's part between two stops.
type epoch struct {
	id      epochID
	charter *wire.Charter
	// self is this LP's rank, or -1 for a leaver that is only shipping its share.
	self int
	// members are by rank, and parties have the leavers too.
	members []*party
	parties map[string]*party
	over    bool

	engine *engine.Engine
	phase  phase
	// opened: the opening is over, so this epoch counts for the next quorum.
	opened bool
	// haltedAt is when the stop before this epoch began here.
	haltedAt time.Duration

	ledger    *wire.Ledger
	snapshots []*wire.Snapshot
	// counts are this LP's since the epoch began.
	counts counts

	intake  intake
	stepper stepper
	relay   relay
	stop    stop
	saver   saver
}

// party is a member of an epoch, or a leaver that ships to it.
type party struct {
	id   string
	peer *peer // nil for this daemon
	rank int   // -1 for a leaver
	// sent and received number the messages of this epoch.
	sent, received uint32
	frames         [][]byte

	// owing: it is a donor whose shipment is not all here.
	owing bool
	// loading counts its parcels in our queue, outbox holds ours that wait for room, and
	// inFlight those that it has not loaded.
	loading, inFlight int
	outbox            []outgoing

	account *wire.Account
}

func (e *epoch) first() int64 { return e.charter.Base.Step }

func (e *epoch) paused() bool { return e.charter.History.Paused || e.charter.Parking }

// needs returns the party without which the epoch cannot go on, or nil.
func (e *epoch) needs(id string) *party {
	if p := e.parties[id]; p != nil && (p.rank >= 0 || p.owing) {
		return p
	}
	return nil
}

func (e *epoch) ids(ranks []int) []string {
	ids := make([]string, len(ranks))
	for i, rank := range ranks {
		ids[i] = e.members[rank].id
	}
	return ids
}

func (e *epoch) standing(h *wire.History) *wire.Standing {
	s := &wire.Standing{History: h}
	for _, p := range e.members {
		s.Members = append(s.Members, p.id)
	}
	return s
}

func (n *Node) onCharter(c *wire.Charter) error {
	_, err := readManifests(c.Checkpoints)
	if err := errors.Join(err, checkCharter(c)); err != nil {
		return err
	}
	r, id := n.run, epochFromWire(c.Epoch)
	if c.Base.Step > r.spec.Steps || slices.Contains(c.Donors, n.config.ID) {
		return errors.New("the epoch's charter does not fit the run")
	}
	if r.outcome != nil || r.epoch != nil && r.epoch.id.ballot == id.ballot {
		return nil
	}
	if self := rankOf(c.Members, n.config.ID); self >= 0 && c.Members[self].Nonce == n.config.Nonce && r.epoch == nil && !r.isDead(id.ballot) {
		n.enter(c)
		return nil
	}
	r.bury(id.ballot)
	for _, s := range c.Members {
		n.post(n.peers[s.Id], header{kind: kindAbandon, epoch: id}, pack(nil))
	}
	return nil
}

// enter begins an epoch for a daemon that had none.
func (n *Node) enter(c *wire.Charter) {
	r := n.run
	r.checkpoints, _ = readManifests(c.Checkpoints) // Checked by whoever brought them.
	r.clock.learn(n.now, c.History)
	r.election = election{followedAt: longAgo, setbacks: r.election.setbacks, force: r.election.force}
	n.leave.retired, n.leave.asked = false, false
	n.searchAgain()
	for _, p := range n.living {
		p.handed = false
	}
	n.install(c, nil, n.now)
}

// install makes a charter's epoch the current one, and gives it the messages that came early.
func (n *Node) install(c *wire.Charter, eng *engine.Engine, haltedAt time.Duration) {
	e := &epoch{
		id: epochFromWire(c.Epoch), charter: c, self: rankOf(c.Members, n.config.ID), parties: map[string]*party{},
		engine: eng, haltedAt: haltedAt, ledger: copyLedger(c.Base.Ledger), snapshots: c.Base.Snapshots,
	}
	e.stepper.step, e.stepper.started = e.first(), e.first()
	n.run.epoch, n.run.work.ledger, n.run.work.step = e, e.ledger, e.first()
	n.keeper.dirty, n.stirred = true, true
	for rank, s := range c.Members {
		p := &party{id: s.Id, rank: rank}
		e.members, e.parties[s.Id] = append(e.members, p), p
	}
	for _, id := range c.Donors {
		if e.parties[id] == nil {
			e.parties[id] = &party{id: id, rank: -1}
		}
		if p := e.parties[id]; id != n.config.ID && e.self >= 0 && !p.owing {
			p.owing = true
			e.intake.owed++
		}
	}
	for _, peer := range n.living {
		p := e.parties[peer.id]
		if p != nil && !peer.otherBuild && (p.rank < 0 || c.Members[p.rank].Nonce == peer.beacon.Seat.Nonce) {
			p.peer, peer.stray, peer.idle, peer.joinStops = peer, spell{}, spell{}, 0
		}
	}
	for _, id := range slices.Concat(e.standing(nil).Members, c.Donors) {
		if p := e.needs(id); p != nil && p.peer == nil && id != n.config.ID {
			n.abandon(e, n.name(id)+" is gone")
			return
		}
	}
	for _, peer := range n.living {
		if len(peer.early) == 0 || peer.early[0].epoch != e.id {
			continue
		}
		early := peer.early
		peer.early = nil
		for _, m := range early {
			if e.over {
				return
			}
			if err := n.deliver(e, peer, m.header, m.body); err != nil {
				n.fault(e, fmt.Errorf("from %s: %w", n.name(peer.id), err))
			}
		}
	}
}

// sendIn sends a numbered message.
func (n *Node) sendIn(e *epoch, to *party, k kind, body proto.Message) {
	n.postIn(e, to, k, pack(body))
}

func (n *Node) postIn(e *epoch, to *party, k kind, message []byte) {
	to.sent++
	n.post(to.peer, header{kind: k, epoch: e.id, sequence: to.sent}, message)
}

// broadcast sends to all the other members.
func (n *Node) broadcast(e *epoch, k kind, body proto.Message) {
	message := pack(body)
	for _, p := range e.members {
		if p.peer != nil {
			n.postIn(e, p, k, bytes.Clone(message))
		}
	}
}

func (n *Node) deliver(e *epoch, from *peer, h header, body []byte) error {
	p := e.parties[from.id]
	if p == nil || p.peer != from {
		return nil
	}
	if p.received++; p.received != h.sequence {
		n.abandon(e, "a message from "+n.name(p.id)+" was lost")
		return nil
	}
	switch h.kind {
	case kindParcel, kindShipped:
		return n.onShipment(e, p, h.kind, body)
	case kindLoaded:
		return n.onLoaded(e, p)
	}
	if p.rank < 0 || e.self < 0 {
		return errors.New("a leaver has no part in stepping")
	}
	switch h.kind {
	case kindFrame:
		if len(p.frames) >= framesAheadMax {
			return errors.New("frames run too far ahead")
		}
		p.frames = append(p.frames, bytes.Clone(body))
	case kindSignal:
		return decoded(body, func(m *wire.Signal) error { return e.stop.hold(p, m) })
	case kindPartials:
		return decoded(body, func(m *wire.Partials) error { return n.onPartials(e, p, m) })
	case kindSeries:
		return decoded(body, func(m *wire.Series) error { return n.onSeries(e, p, m) })
	case kindPing:
		n.sendIn(e, p, kindPong, nil)
	case kindPong:
		n.gauge.messageTime = (n.now - n.gauge.pingedAt) / 2
	case kindAccount:
		return decoded(body, func(m *wire.Account) error { return e.onAccount(p, m) })
	case kindShard:
		return decoded(body, func(m *wire.Saved) error { return n.onShard(e, p, m) })
	case kindSaved:
		return decoded(body, func(m *wire.Saved) error { return e.onSaved(p, m) })
	}
	return nil
}

func (n *Node) advanceEpoch(e *epoch) {
	if e.phase == gathering {
		n.advanceIntake(e)
		return
	}
	if !e.stepper.busy {
		n.signal(e)
	}
	if !e.over && e.phase == stepping {
		n.advanceStep(e)
	}
	if !e.over {
		n.advanceRelay(e)
	}
	if !e.over && len(e.saver.saves) > 0 {
		n.advanceSaves(e)
	}
	if !e.over && e.phase == halted {
		n.advanceStop(e)
	}
}

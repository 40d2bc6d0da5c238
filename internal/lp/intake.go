package lp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/halt"
	"github.com/starling-sim/starling/internal/shard"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/topology"
)

// intake is how an LP comes by its share: from the scenario, from shards, or from donors.
type intake struct {
	// begun: the job that makes, loads or ships the share is queued. settled: it is done.
	begun, settled bool
	opening        bool
	// owed counts the donors whose shipments are not all here.
	owed int
	// unsent counts the parcels and last words that wait in outboxes, or for their Loaded.
	unsent int
	plan   *wire.Plan
}

// outgoing is a packed message of a shipment.
type outgoing struct {
	kind    kind
	message []byte
}

// shards returns those that this LP must load.
func (e *epoch) shards() (mine []*wire.Blob) {
	for i, rank := range e.charter.Loaders {
		if int(rank) == e.self {
			mine = append(mine, e.charter.Base.Shards[i])
		}
	}
	return mine
}

func (n *Node) advanceIntake(e *epoch) {
	r, in := n.run, &e.intake
	switch {
	case !in.begun:
		n.beginIntake(e)
	case !in.settled || in.owed > 0 || in.opening:
	case e.self >= 0:
		n.open(e)
	case in.unsent == 0:
		r.standing, r.unrecorded = e.standing(e.charter.History), true
		n.drop(e)
		n.leave.retired = true
	}
}

func (n *Node) beginIntake(e *epoch) {
	w, c := n.run.world, e.charter
	if e.engine != nil && len(c.Donors) > 0 {
		n.ship(e)
		return
	}
	needed := append(inputBlobs(n.run.spec.Inputs), e.shards()...)
	if w == nil || !n.has(needed) {
		if n.unobtainable(needed) {
			n.abandon(e, "no daemon has a whole copy of a file that the run needs")
		}
		return
	}
	if l := c.Base.Ledger; l.Rows > 0 && int(l.Width) != len(w.Statistics) {
		n.fail(errors.New("the checkpoint has other statistics than this build's model: use the Starling that wrote it"))
		return
	}
	e.intake.begun = true
	n.takeEngine(e)
	switch {
	case len(c.Donors) > 0:
		e.intake.plan, e.intake.settled = c.Plan, true
		n.stirred = true
	case len(c.Loaders) > 0:
		n.restore(e)
	default:
		n.populate(e)
	}
}

func (n *Node) takeEngine(e *epoch) {
	if e.engine == nil {
		e.engine = engine.New(n.run.world, n.config.Engine)
	}
}

func (n *Node) populate(e *epoch) {
	w, inputs := n.run.world, inputBlobs(n.run.spec.Inputs)
	var (
		plan *wire.Plan
		err  error
	)
	n.compute(e, func() {
		plan = w.StartPlan(speeds(e.charter.Members, nil))
		if err = errors.New("an input file is damaged"); verify(n.config.Store, inputs) {
			err = e.engine.Populate(plan, e.self, len(e.members))
		}
	}, func() {
		if e.intake.plan, e.intake.settled = plan, true; err != nil {
			n.fault(e, err)
		}
	})
}

// restore loads whole shards, wherever their entities belong. The epoch then halts at once, and
// the stop shares them out.
func (n *Node) restore(e *epoch) {
	blobs, base, signature := n.config.Store, e.charter.Base, n.run.world.Signature()
	if base.Arithmetic != arithmetic() {
		n.warn("%s", otherArithmetic)
	}
	var (
		shards, whole = e.shards(), false
		err           error
	)
	n.compute(e, func() {
		if whole = verify(blobs, shards); !whole {
			return
		}
		for _, s := range shards {
			if err = load(e.engine, blobs, hashOf(s), base.Step, signature); err != nil {
				whole = verify(blobs, shards)
				return
			}
		}
	}, func() {
		switch {
		case !whole:
			n.warn("a shard of the checkpoint of step %d is damaged here: fetching another copy", base.Step)
			e.engine, e.intake.begun, n.keeper.dirty = nil, false, true
		case err != nil:
			n.fail(fmt.Errorf("the checkpoint of step %d cannot be loaded: %w", base.Step, err))
		default:
			n.halt(e)
		}
	})
}

var arithmetic = sync.OnceValue(engine.Arithmetic)

const otherArithmetic = "the checkpoint was made with other floating-point arithmetic, so the result may differ from an unbroken run's"

func load(eng *engine.Engine, blobs store.Store, h store.Hash, step int64, signature string) error {
	file, err := openBlob(blobs, h)
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := shard.NewReader(file)
	if err != nil {
		return err
	}
	defer r.Close()
	if header := r.Header(); header.Step != step || header.Signature != signature {
		return errors.New("a shard is of another step, or of another version of the model: use the Starling that wrote it")
	}
	for {
		p, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = eng.Load(p)
		}
		if err != nil {
			return err
		}
	}
}

// ship gives away what the plan puts elsewhere.
func (n *Node) ship(e *epoch) {
	e.intake.begun, e.intake.plan = true, e.charter.Plan
	parcels := make([][]outgoing, len(e.members))
	var err error
	n.compute(e, func() {
		err = e.engine.Ship(e.charter.Plan, e.self, len(e.members), func(to int, p *wire.Parcel) error {
			parcels[to] = append(parcels[to], outgoing{kindParcel, pack(p)})
			return nil
		})
	}, func() {
		if err != nil {
			n.fault(e, err)
			return
		}
		e.intake.settled = true
		for rank, p := range e.members {
			if rank != e.self {
				p.outbox = append(parcels[rank], outgoing{kindShipped, pack(nil)})
				e.intake.unsent += len(p.outbox)
				n.sendShipment(e, p)
			}
		}
	})
}

// sendShipment sends as much as the member has room for. The last word is answered only for a
// leaver, which must know that it arrived.
func (n *Node) sendShipment(e *epoch, p *party) {
	for len(p.outbox) > 0 && (p.inFlight < parcelsInFlight || p.outbox[0].kind == kindShipped) {
		m := p.outbox[0]
		p.outbox[0], p.outbox = outgoing{}, p.outbox[1:]
		n.postIn(e, p, m.kind, m.message)
		if m.kind == kindParcel || e.self < 0 {
			p.inFlight++
		} else {
			e.intake.unsent--
		}
	}
}

func (n *Node) onLoaded(e *epoch, p *party) error {
	if p.inFlight == 0 {
		return errors.New("it loaded a parcel that was never sent")
	}
	p.inFlight--
	e.intake.unsent--
	n.sendShipment(e, p)
	return nil
}

func (n *Node) onShipment(e *epoch, p *party, k kind, body []byte) error {
	if !p.owing || k == kindParcel && (p.loading >= parcelsInFlight || n.run.world == nil) {
		return errors.New("a shipment came out of turn")
	}
	if k == kindShipped {
		p.owing = false
		e.intake.owed--
		if p.rank < 0 {
			n.sendIn(e, p, kindLoaded, nil)
		}
		return nil
	}
	if !e.intake.begun {
		if n.beginIntake(e); e.over {
			return nil
		}
	}
	n.takeEngine(e)
	p.loading++
	body = bytes.Clone(body)
	var err error
	n.compute(e, func() {
		parcel := new(wire.Parcel)
		if err = proto.Unmarshal(body, parcel); err == nil {
			err = e.engine.Load(parcel)
		}
	}, func() {
		if p.loading--; err != nil {
			n.fault(e, fmt.Errorf("a parcel from %s: %w", n.name(p.id), err))
			return
		}
		n.sendIn(e, p, kindLoaded, nil)
	})
	return nil
}

// open forms the base graph, behind the jobs that load the last parcels.
func (n *Node) open(e *epoch) {
	e.intake.opening = true
	w, plan := n.run.world, e.intake.plan
	var (
		base *topology.Graph
		err  error
	)
	n.compute(e, func() {
		if base, err = w.Graph(plan, len(e.members)); err == nil {
			err = e.engine.Open(e.first(), plan, e.self, base)
		}
	}, func() {
		if err != nil {
			n.fault(e, err)
			return
		}
		e.phase, e.stop.agreement, e.stop.base = stepping, halt.New(e.self, base), base.Neighbours(e.self)
		e.stop.eccentricity = base.Eccentricity(e.self)
		e.relay.begin(e.self, base, e.first())
		n.launch(e, nil)
	})
}

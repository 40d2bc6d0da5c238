package lp

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/internal/scenario"
	"github.com/starling-sim/starling/internal/wire"
)

// submission is a Submit on its way to being a run.
type submission struct {
	spec  *wire.Run
	world *engine.World
	// blocked is how long another run has been in the way.
	blocked spell
	run     *run
}

func (n *Node) serveSubmit(q *request, s Submit) {
	sub := &q.submission
	if r := sub.run; r != nil {
		if r.standing != nil || r.outcome != nil {
			n.answer(q, Reply{Run: r.id.String(), Warnings: r.spec.Warnings})
		} else if r != n.run {
			n.answer(q, Reply{Err: errors.New("another run was submitted at the same time, and goes ahead instead")})
		}
		return
	}
	// News that the last run has ended may still be on its way.
	busy := n.run != nil && n.run.outcome == nil || slices.ContainsFunc(n.living, func(p *peer) bool {
		return !p.otherBuild && p.beacon.RunTime != 0 && p.beacon.Outcome == wire.Outcome_NONE && (n.run == nil || p.runID().after(n.run.id))
	})
	switch {
	case n.leave.wanted:
		n.answer(q, Reply{Err: errors.New("this daemon is leaving: submit the run to another")})
	case sub.blocked.note(busy, n.now) >= endWithin:
		n.answer(q, Reply{Err: errors.New("the cluster is busy with a run: wait for it with `starling wait`, or end it with `starling cancel`")})
	case busy:
	case sub.spec == nil:
		n.examine(q, s)
	case sub.world != nil:
		n.launchRun(q, s)
	}
}

// examine prepares a submission's world, and refuses it before anybody else hears of it.
func (n *Node) examine(q *request, s Submit) {
	spec := &wire.Run{Name: clip(s.Name, textBytesMax), Scenario: s.Scenario}
	q.submission.spec = spec
	if s.From != nil {
		s.Files = s.From.Files()
	}
	for _, path := range slices.Sorted(maps.Keys(s.Files)) {
		spec.Inputs = append(spec.Inputs, &wire.Input{Path: clip(path, 4*textBytesMax), Blob: s.Files[path].wire("")})
	}
	var (
		world *engine.World
		err   error
	)
	n.queue(&Job{Lane: EngineLane, run: func() { world, err = examine(&n.config, spec, s.From) }, done: func() {
		if q.submission.world = world; err != nil {
			n.answer(q, Reply{Err: err})
		}
	}})
}

func examine(c *Config, spec *wire.Run, from *Manifest) (*engine.World, error) {
	if checkInputs(spec.Scenario, spec.Inputs) != nil {
		return nil, refusal.New("%s: a scenario may have at most %d bytes and %d input files", spec.Name, scenarioBytesMax, inputsMax)
	}
	if from != nil && !verify(c.Store, from.blobs) {
		return nil, refusal.New("%s: a file of the checkpoint is missing or damaged: use another copy", spec.Name)
	}
	w, err := prepare(c, spec)
	if err != nil {
		return nil, err
	}
	s := w.Scenario
	spec.Model, spec.Steps = s.Model, s.Steps
	for _, warning := range w.Warnings {
		spec.Warnings = append(spec.Warnings, clip(warning, textBytesMax))
	}
	if !validStep(s.Steps) {
		return nil, refusal.New("%s: steps may be at most %d", spec.Name, int64(stepsMax))
	}
	if from == nil {
		return w, nil
	}
	if from.m.Arithmetic != arithmetic() {
		spec.Warnings = append(spec.Warnings, otherArithmetic)
	}
	return w, continues(w, from, spec.Name, c.Models.Catalog())
}

// continues refuses a world that is not the one that a checkpoint was taken of.
func continues(w *engine.World, from *Manifest, name string, catalog scenario.Catalog) error {
	old, err := scenario.Parse(name, from.m.Scenario, nil, catalog)
	if err != nil {
		return err
	}
	changed := func(what string) error {
		return refusal.New("%s: a run that goes on from a checkpoint keeps its %s: change only steps, [balance], [checkpoint] and [output]", name, what)
	}
	switch s := w.Scenario; {
	case s.Model != old.Model:
		return changed("model")
	case s.Seed != old.Seed:
		return changed(fmt.Sprintf("seed (%d)", old.Seed))
	case s.Input != old.Input:
		return changed("input")
	case !reflect.DeepEqual(s.Params, old.Params):
		return changed("parameters")
	case s.Steps < from.m.Step:
		return refusal.New("%s: the checkpoint is of step %d, and steps = %d counts from the start of the run: raise it", name, from.m.Step, s.Steps)
	case len(from.m.Shards) == 0:
		return refusal.New("%s: the checkpoint holds no state", name)
	case from.m.Signature != w.Signature():
		return refusal.New("%s: model %s has changed its state since the checkpoint: use the Starling that wrote it", name, s.Model)
	}
	return nil
}

// launchRun makes the submission this daemon's run, once enough members are present.
func (n *Node) launchRun(q *request, s Submit) {
	sub := &q.submission
	spec, seats := sub.spec, []*wire.Seat{n.seat}
	var strangers []string
	latest := runID{}
	if n.run != nil {
		latest = n.run.id
	}
	for _, p := range n.living {
		if p.otherBuild {
			strangers = append(strangers, n.otherBuild(p))
		} else if latest.time = max(latest.time, min(p.beacon.RunTime, stepsMax-1)); !p.leaving {
			seats = append(seats, p.beacon.Seat)
		}
	}
	if len(seats) < s.Daemons {
		if len(seats)+len(strangers) >= s.Daemons {
			n.answer(q, Reply{Err: errors.New(strangers[0])})
		}
		return
	}
	if short := shortOfMemory(sub.world, seats); short != "" {
		n.answer(q, Reply{Err: refusal.New("%s: %s: make the world smaller, or add machines", spec.Name, short)})
		return
	}
	every, limit := sub.world.Scenario.Output.Every, min(snapshotsMax, snapshotShardsMax/len(seats))
	if every > 0 && spec.Steps/every > int64(limit) {
		n.answer(q, Reply{Err: refusal.New("%s: output.every = %d makes %d snapshots, over the limit of %d: raise it", spec.Name, every, spec.Steps/every, limit)})
		return
	}
	n.counter++
	spec.Time = latest.time + 1
	if n.config.Date != nil {
		spec.Time = max(spec.Time, n.config.Date().UnixMilli())
	}
	spec.Nonce = n.config.Nonce + uint64(n.counter)*0x9e3779b97f4a7c15
	spec.Warnings = append(spec.Warnings, strangers[:min(len(strangers), 8)]...)
	r := n.adopt(spec)
	r.world, sub.run = sub.world, r
	if s.Daemons <= 1 {
		r.clock.wall = q.madeAt
	}
	if s.From != nil {
		// This run's work begins here, and the copies spread from this daemon.
		m := proto.CloneOf(s.From.m)
		m.Counts, m.Volatile, m.Scenario = nil, false, sub.world.Scenario.TOML()
		for i, b := range m.Shards {
			b.Home = seats[i%len(seats)].Id
		}
		r.checkpoints = []*Manifest{newManifest(m)}
	}
}

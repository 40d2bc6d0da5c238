package lp

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/shard"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

const (
	// copies is how many daemons hold each shard.
	copies = 3
	// copyBytesMax bounds the share that is copied, to be compressed while stepping goes on. A
	// larger one is compressed in place, which takes time but no memory.
	copyBytesMax = 64 << 20
)

// saver takes checkpoints, snapshots and the final state. Each LP saves as it passes the step,
// the next two ranks fetch its shard, and each LP tells all when it holds what it should.
type saver struct {
	marks []int64
	// saves are those under way, by step. They complete in that order.
	saves []*save
	// last is the step that this LP saved last, if any.
	last           int64
	any            bool
	pagesUnwritten int
}

type save struct {
	step int64
	// own is nil until this LP reaches the step. written: its shard is in the store.
	own           *wire.Saved
	written, told bool
	snapshot      bool
	ledger        *wire.Ledger
	// wards are the shards of the ranks before this one, and spills the count when we began.
	wards  map[int]*wire.Blob
	spills int
	saved  map[int]*wire.Saved
}

func (v *saver) find(step int64) *save {
	for _, s := range v.saves {
		if s.step == step {
			return s
		}
	}
	return nil
}

func (v *saver) at(step int64) *save {
	s := v.find(step)
	if s == nil {
		s = &save{step: step, wards: map[int]*wire.Blob{}, saved: map[int]*wire.Saved{}, spills: -1}
		v.saves = append(v.saves, s)
		slices.SortFunc(v.saves, func(a, b *save) int { return int(min(max(a.step-b.step, -1), 1)) })
	}
	return s
}

// incomplete counts the saves that this LP has begun.
func (v *saver) incomplete() (count int) {
	for _, s := range v.saves {
		if s.own != nil {
			count++
		}
	}
	return count
}

// wantsCheckpoint reports whether to mark a step: for a request, or at rank 0 by the clock.
func (n *Node) wantsCheckpoint(e *epoch) bool {
	r, v := n.run, &e.saver
	if e.paused() || len(v.marks) > 0 || len(v.saves) > 0 {
		return false
	}
	if every := r.world.Scenario.Checkpoint.Every; e.self == 0 && every > 0 && n.now-r.checkpointAt >= every {
		return e.stepper.started > r.checkpointStep()
	}
	return slices.ContainsFunc(n.requests, func(q *request) bool { return q.needsCheckpoint(r) })
}

func multiple(step, every int64) bool { return every > 0 && step%every == 0 }

func (n *Node) saveDue(e *epoch, step int64) bool {
	v, s := &e.saver, n.run.world.Scenario
	if v.any && step <= v.last {
		return false
	}
	if step == n.run.spec.Steps || slices.Contains(v.marks, step) {
		return true
	}
	if step == e.first() {
		return e.charter.Save
	}
	return multiple(step, s.Checkpoint.Steps) || multiple(step, s.Output.Every)
}

// beginSave saves the state that exists now, unless the disk is behind.
func (n *Node) beginSave(e *epoch) {
	r, v, step := n.run, &e.saver, e.stepper.step
	if v.incomplete() >= savesInFlight {
		return
	}
	v.last, v.any = step, true
	v.marks = slices.DeleteFunc(v.marks, func(m int64) bool { return m <= step })
	s, output, final := v.at(step), r.world.Scenario.Output, step == r.spec.Steps
	s.own = &wire.Saved{Step: step, Counts: e.counts.wire()}
	s.snapshot = step > e.first() && multiple(step, output.Every) && len(e.snapshots) < 2*snapshotsMax
	s.watchSpills(n)
	if e.ledger.Rows == step {
		s.ledger = copyLedger(e.ledger)
	}
	job := &shardJob{
		store: n.config.Store, engine: e.engine,
		header: shard.Header{Step: step, Sorted: final || s.snapshot, Signature: r.world.Signature()},
		copied: !final && r.world.Bytes()/uint64(len(e.members)) <= copyBytesMax,
	}
	needed := !final || s.snapshot || output.Entities
	var end ending
	if final {
		n.noteLastStep(e, s.own)
	}
	began, population := n.now, n.population(e)
	e.stepper.busy = true
	// This job is not tied to the epoch, since it may leave a writer that must be closed.
	n.queue(&Job{Lane: EngineLane, engine: e.engine, run: func() {
		if final {
			end = endOf(e.engine, population)
		}
		if needed {
			job.take()
		}
	}, done: func() {
		e.stepper.busy = false
		r.work.checkpoint += n.now - began
		if final {
			end.apply(r, s.own)
		}
		if s.written = !needed; needed {
			n.onDisk(job.put, func() { n.shardWritten(e, s, job) })
		}
	}})
}

func (s *save) watchSpills(n *Node) {
	if s.spills < 0 {
		s.spills = n.keeper.spills
	}
}

// shardJob writes one shard: take on the engine lane, then put on the disk lane.
type shardJob struct {
	store  store.Store
	engine *engine.Engine
	header shard.Header
	copied bool

	parcels []*wire.Parcel
	writer  store.Writer
	blob    Blob
	// spilt is why the disk did not take the shard.
	spilt, err error
}

func (j *shardJob) take() {
	if !j.copied {
		j.write(func(emit func(*wire.Parcel) error) error { return j.engine.Save(j.header.Sorted, emit) })
		return
	}
	j.err = j.engine.Save(j.header.Sorted, func(p *wire.Parcel) error {
		j.parcels = append(j.parcels, proto.CloneOf(p))
		return nil
	})
}

func (j *shardJob) put() {
	if j.copied && j.err == nil {
		j.write(func(emit func(*wire.Parcel) error) error {
			for _, p := range j.parcels {
				if err := emit(p); err != nil {
					return err
				}
			}
			return nil
		})
		j.parcels = nil
	}
	if j.err == nil {
		j.blob.Hash, j.blob.Size = j.writer.Sum()
		j.spilt, j.err = commit(j.writer)
	}
}

func (j *shardJob) write(source func(emit func(*wire.Parcel) error) error) {
	if j.writer, j.err = j.store.Create(true); j.err != nil {
		return
	}
	w, err := shard.NewWriter(j.writer, j.header)
	if err == nil {
		err = errors.Join(source(w.Write), w.Close())
	}
	if j.err = err; err != nil {
		j.writer.Abort()
	}
}

func (n *Node) shardWritten(e *epoch, s *save, job *shardJob) {
	n.noteSpill(job.spilt)
	if e.over {
		return
	}
	if job.err != nil {
		n.fault(e, fmt.Errorf("saving step %d: %w", s.step, job.err))
		return
	}
	s.own.Shard, s.written = job.blob.wire(n.config.ID), true
	for i := 1; i < min(copies, len(e.members)); i++ {
		n.sendIn(e, e.members[(e.self+i)%len(e.members)], kindShard, &wire.Saved{Step: s.step, Shard: s.own.Shard})
	}
}

// saveFor finds the save that a member speaks of, which this LP may not have reached.
func (e *epoch) saveFor(m *wire.Saved) (*save, error) {
	if m.Step < e.first() || e.saver.find(m.Step) == nil && len(e.saver.saves) >= savesMax {
		return nil, errors.New("a checkpoint came out of turn")
	}
	return e.saver.at(m.Step), nil
}

func (n *Node) onShard(e *epoch, p *party, m *wire.Saved) error {
	s, err := e.saveFor(m)
	if err := errors.Join(err, checkBlobs(m.Shard)); err != nil {
		return err
	}
	s.wards[p.rank], n.keeper.dirty = m.Shard, true
	s.watchSpills(n)
	return nil
}

func (e *epoch) onSaved(p *party, m *wire.Saved) error {
	s, err := e.saveFor(m)
	if err == nil && m.Shard != nil {
		err = checkBlobs(m.Shard)
	}
	if err == nil {
		s.saved[p.rank] = m
	}
	return err
}

// blobs lists the shards that this LP holds for a save, or must.
func (s *save) blobs(e *epoch) (blobs []*wire.Blob) {
	if s.own.GetShard() != nil {
		blobs = append(blobs, s.own.Shard)
	}
	for i := 1; i < min(copies, len(e.members)); i++ {
		if b := s.wards[(e.self-i+len(e.members))%len(e.members)]; b != nil {
			blobs = append(blobs, b)
		}
	}
	return blobs
}

func (n *Node) advanceSaves(e *epoch) {
	v := &e.saver
	for _, s := range v.saves {
		if s.told || !s.written || s.ledger == nil || v.pagesUnwritten > 0 {
			continue
		}
		blobs := s.blobs(e)
		if s.own.Shard != nil && (len(blobs) < min(copies, len(e.members)) || !n.has(blobs)) {
			if n.unobtainable(blobs) {
				n.abandon(e, fmt.Sprintf("a shard of step %d was damaged before it was copied", s.step))
				return
			}
			continue
		}
		s.told, s.own.Volatile, s.saved[e.self] = true, n.keeper.spills > s.spills, s.own
		if s.step == n.run.spec.Steps {
			n.signOff(e, s.own)
		}
		n.broadcast(e, kindSaved, s.own)
	}
	for !e.over && len(v.saves) > 0 && len(v.saves[0].saved) == len(e.members) {
		s := v.saves[0]
		v.saves = v.saves[1:]
		n.complete(e, s)
	}
}

// complete turns a save whose shards are all safe into a manifest.
func (n *Node) complete(e *epoch, s *save) {
	r := n.run
	m := &wire.Manifest{
		Scenario: r.world.Scenario.TOML(), Inputs: r.spec.Inputs, Step: s.step, Ledger: s.ledger,
		Arithmetic: arithmetic(), Signature: r.world.Signature(),
	}
	total := countsFromWire(e.charter.Base.Counts)
	for rank := range e.members {
		saved := s.saved[rank]
		if (saved.Shard == nil) != (s.own.Shard == nil) {
			n.fault(e, fmt.Errorf("%s saved step %d differently", n.name(e.members[rank].id), s.step))
			return
		}
		if saved.Shard != nil {
			m.Shards = append(m.Shards, saved.Shard)
		}
		m.Volatile = m.Volatile || saved.Volatile
		total.merge(countsFromWire(saved.Counts))
	}
	if s.snapshot {
		e.snapshots = extend(e.snapshots, &wire.Snapshot{Step: s.step, Shards: m.Shards})
	}
	m.Snapshots, m.Counts = e.snapshots, total.wire()
	if !s.own.Volatile {
		n.keeper.diskWarning = ""
	}
	if s.step == r.spec.Steps {
		n.finish(e, s, m)
		return
	}
	r.checkpoints = retained(append([]*Manifest{newManifest(m)}, r.checkpoints...))
	r.unrecorded, r.checkpointAt, n.keeper.dirty, n.stirred = true, n.now, true, true
	r.completed++
}

package lp

import (
	"slices"

	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// keeper decides which blobs belong in this daemon's store.
type keeper struct {
	// dirty: what this daemon should hold may have changed.
	dirty bool
	// durable are the blobs that the record on disk names.
	durable   []*wire.Blob
	recording bool

	pruneDue, pruning bool

	// spills counts the blobs that went to memory because the disk would not take them.
	spills      int
	diskWarning string
}

func (n *Node) noteSpill(why error) {
	if why != nil {
		n.keeper.spills++
		n.diskFailed(why)
	}
}

func (n *Node) advanceKeeping() {
	k := &n.keeper
	if k.dirty {
		k.dirty = false
		n.want(n.wanted())
	}
	r := n.run
	// Between ballots, any blob may be one that a recovery needs.
	settled := r != nil && (r.outcome != nil || r.epoch != nil && r.epoch.opened)
	if k.pruneDue && !k.pruning && settled && !n.holding() {
		n.prune()
	}
}

func (n *Node) holding() bool {
	return slices.ContainsFunc(n.requests, func(q *request) bool { return q.Request == Hold{} })
}

// wanted lists what this daemon should hold, the most urgent first.
func (n *Node) wanted() (blobs []*wire.Blob) {
	r := n.run
	if r != nil && r.outcome.GetKind() <= wire.Outcome_FINISHED {
		blobs = inputBlobs(r.spec.Inputs)
	}
	e := n.epoch()
	if e != nil && e.self >= 0 {
		if e.phase == gathering {
			blobs = append(blobs, e.shards()...)
		}
		for _, s := range e.saver.saves {
			blobs = append(blobs, s.blobs(e)...)
		}
	}
	for _, q := range n.requests {
		if q.manifest != nil && !q.answered {
			blobs = append(blobs, q.manifest.blobs...)
		}
	}
	switch {
	case e != nil && e.self >= 0:
		blobs = append(blobs, e.charter.Base.Ledger.Pages...)
		if len(r.checkpoints) > 0 {
			blobs = append(blobs, n.share(r.checkpoints[0], e.standing(nil).Members)...)
		}
	case r != nil && r.final != nil && !n.leave.wanted:
		holders := []string{n.config.ID}
		for _, p := range n.living {
			if p.shares(r) && p.beacon.Result == r.result() && !p.leaving {
				holders = append(holders, p.id)
			}
		}
		slices.Sort(holders)
		if r.settled || slices.ContainsFunc(n.living, func(p *peer) bool { return p.leaving }) {
			blobs = append(blobs, n.share(r.final, holders)...)
		}
	}
	return blobs
}

// share returns the blobs of a manifest that fall to this daemon, among holders in ID order.
func (n *Node) share(m *Manifest, holders []string) (blobs []*wire.Blob) {
	self := slices.Index(holders, n.config.ID)
	for _, b := range m.blobs {
		home, _ := slices.BinarySearch(holders, b.Home)
		if b.Home == "" || (self-home+len(holders))%len(holders) < copies {
			blobs = append(blobs, b)
		}
	}
	return blobs
}

// prune removes what nothing names. It looks when the job starts, so that it knows of every blob
// that the disk lane has committed.
func (n *Node) prune() {
	k := &n.keeper
	k.pruneDue, k.pruning = false, true
	var keep map[store.Hash]bool
	n.queue(&Job{Lane: DiskLane, start: func() {
		r := n.run
		if n.holding() || r.outcome == nil && r.epoch == nil {
			k.pruneDue = true
			return
		}
		keep = map[store.Hash]bool{}
		blobs := slices.Concat(k.durable, r.blobs())
		if e := r.epoch; e != nil {
			blobs = slices.Concat(blobs, e.ledger.Pages, e.charter.Base.Shards)
			for _, s := range e.saver.saves {
				blobs = append(blobs, s.blobs(e)...)
			}
		}
		for _, b := range blobs {
			keep[hashOf(b)] = true
		}
		for _, q := range n.requests {
			if q.manifest != nil {
				for _, b := range q.manifest.blobs {
					keep[hashOf(b)] = true
				}
			}
		}
	}, run: func() {
		if keep != nil {
			n.config.Store.Prune(keep)
		}
	}, done: func() { k.pruning, k.dirty = false, true }})
}

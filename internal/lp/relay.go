package lp

import (
	"errors"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/topology"
)

// relayBatch is how many steps' sums travel together, unless a tick or a stop comes first.
const relayBatch = 64

// relay carries statistics along a tree of the base graph: sums go up to rank 0, and rows come
// down. No step waits for it, and each LP's traffic is the same in a cluster of any size.
type relay struct {
	parent   int
	children []int
	// sums holds the totals so far of the steps after passed.
	passed int64
	sums   [][]byte
	// reached is the last step that this LP and each child have added.
	reached map[int]int64
	// due: a tick has passed.
	due bool
}

func (r *relay) begin(self int, base *topology.Graph, step int64) {
	parents := base.Tree(0)
	*r = relay{parent: parents[self], passed: step, reached: map[int]int64{self: step}}
	for rank, parent := range parents {
		if parent == self {
			r.children, r.reached[rank] = append(r.children, rank), step
		}
	}
}

func (r *relay) add(w *engine.World, from int, step int64, sums []byte) (err error) {
	r.reached[from] = step
	if i := int(step - r.passed - 1); i < len(r.sums) {
		r.sums[i], err = w.AddSums(r.sums[i], sums)
	} else {
		r.sums = append(r.sums, sums)
	}
	return err
}

func (n *Node) onPartials(e *epoch, p *party, m *wire.Partials) error {
	reached, child := e.relay.reached[p.rank]
	if !child || m.First != reached+1 || reached+int64(len(m.Sums)) > e.stepper.started {
		return errors.New("statistics came out of turn")
	}
	for i, sums := range m.Sums {
		if err := e.relay.add(n.run.world, p.rank, m.First+int64(i), sums); err != nil {
			return err
		}
	}
	return nil
}

func (n *Node) advanceRelay(e *epoch) {
	r := &e.relay
	urgent := r.due || e.phase == halted || len(e.saver.saves) > 0
	if len(r.sums) == 0 || !urgent && len(r.sums) < relayBatch {
		return
	}
	whole := int64(len(r.sums))
	for _, step := range r.reached {
		whole = min(whole, step-r.passed)
	}
	if whole == 0 || !urgent && whole < relayBatch {
		return
	}
	first, sums := r.passed+1, r.sums[:whole]
	r.passed, r.sums, r.due = r.passed+whole, r.sums[whole:], false
	if r.parent >= 0 {
		n.sendIn(e, e.members[r.parent], kindPartials, &wire.Partials{First: first, Sums: sums})
		return
	}
	rows := &wire.Series{First: first, Count: whole}
	for _, s := range sums {
		row, err := n.run.world.Row(s)
		if err != nil {
			n.fault(e, err)
			return
		}
		rows.Values = append(rows.Values, row...)
	}
	n.takeRows(e, rows)
}

func (n *Node) onSeries(e *epoch, p *party, m *wire.Series) error {
	if e.relay.reached == nil || p.rank != e.relay.parent || m.First != e.ledger.Rows+1 || m.Count < 0 || m.Count > e.relay.passed-e.ledger.Rows ||
		int64(len(m.Values)) != m.Count*int64(len(n.run.world.Statistics)) {
		return errors.New("the series came out of turn")
	}
	n.takeRows(e, m)
	return nil
}

func (n *Node) takeRows(e *epoch, m *wire.Series) {
	for _, child := range e.relay.children {
		n.sendIn(e, e.members[child], kindSeries, m)
	}
	width := int64(len(n.run.world.Statistics))
	for i := range m.Count {
		if page := appendRow(e.ledger, m.Values[i*width:][:width]); page != nil {
			n.writePage(e, page)
		}
		if s := e.saver.find(e.ledger.Rows); s != nil {
			s.ledger = copyLedger(e.ledger)
		}
	}
}

func (n *Node) writePage(e *epoch, page []byte) {
	e.saver.pagesUnwritten++
	var spilt, err error
	n.onDisk(func() {
		var w store.Writer
		if w, err = n.config.Store.Create(true); err != nil {
			return
		}
		defer w.Abort()
		if _, err = w.Write(page); err == nil {
			spilt, err = commit(w)
		}
	}, func() {
		e.saver.pagesUnwritten--
		n.noteSpill(spilt)
		if err != nil && !e.over {
			n.fault(e, err)
		}
	})
}

package engine

import (
	"slices"
	"unsafe"
)

// Link is a linked entity, laid out as package model expects.
type Link struct {
	Weight float64
	row    uintptr // as in a Neighbour
}

func (l *Link) header() *header { return *(**header)(unsafe.Pointer(&l.row)) }

// Links returns the living entities that the actor links to, or that link to it.
func (a *Actor) Links(in bool) []Link {
	e := a.e
	a.stepping("follow links")
	if e.w.graph == nil {
		fail("the model has no links: call Kind.Network")
	}
	node := int(a.header().node) - 1
	if node < 0 {
		return nil
	}
	list, room := &e.w.graph.out, &a.links[0]
	if in {
		list, room = &e.w.graph.in, &a.links[1]
	}
	if a.row >= a.warmUntil {
		a.warm(list)
	}
	partners, t := list.of(node), &a.herd.cur
	links, n := resized(*room, len(partners)), 0
	rows, rowBytes := uintptr(unsafe.Pointer(unsafe.SliceData(t.rows))), uintptr(8*t.words)
	for i, partner := range partners {
		row := e.rowOfNode[partner]
		links[n] = Link{1, rows + uintptr(row-1)*rowBytes}
		if list.weights != nil {
			links[n].Weight = list.weights[list.start[node]+int64(i)]
		}
		n += one(row > 0)
	}
	*room = links
	if a.inner {
		a.local += int64(n)
		return links[:n:n]
	}
	for i := range n {
		a.meet(links[i].header(), 0)
	}
	return links[:n:n]
}

const (
	// Tables smaller than this stay in cache anyway.
	coldWords = 1 << 18
	warmRows  = 128
)

// warm reads the far partners of the next rows. Nothing waits for these reads, so
// their cache misses overlap, where a rule would suffer them one by one.
func (a *Actor) warm(list *adjacency) {
	t, rowOfNode := &a.herd.cur, a.e.rowOfNode
	a.warmUntil = min(a.row+warmRows, t.n)
	far, n := a.far[:0], 0
	for row := a.row; row < a.warmUntil; row++ {
		node := int32(t.header(row).node) - 1
		if node < 0 {
			continue
		}
		partners := list.of(int(node))
		far = resized(far, n+len(partners))
		for _, partner := range partners {
			far[n] = partner
			n += one(uint32(partner-node+warmRows) > 2*warmRows)
		}
	}
	for i, partner := range far[:n] {
		far[i] = max(rowOfNode[partner]-1, 0)
	}
	for i, row := range far[:n] {
		far[i] = int32(t.rows[int(row+1)*t.words-1])
	}
	a.far = far
}

// linkedTo reports whether the actor has a link to or from an entity, and finds it
// unless it has died.
func (a *Actor) linkedTo(id uint64) (row *header, linked bool) {
	g, own := a.e.w.graph, int(a.header().node)-1
	if own < 0 {
		return nil, false
	}
	node, isNode := g.node(id)
	if _, linked = slices.BinarySearch(g.both.of(own), int32(node)); !linked || !isNode {
		return nil, false
	}
	if at := a.e.rowOfNode[node]; at > 0 {
		row = a.herd.cur.header(int(at - 1))
	}
	return row, true
}

// indexNodes enters the rows of cur in rowOfNode, or takes them out.
func (e *Engine) indexNodes(enter bool) {
	if e.w.graph == nil {
		return
	}
	if e.rowOfNode == nil {
		e.rowOfNode = resized(e.rowOfNode, len(e.w.graph.ids))
	}
	t := &e.herds[e.w.Network.Kind].cur
	if !enter && t.n > len(e.rowOfNode)/16 {
		clear(e.rowOfNode)
		return
	}
	for i := range t.n {
		if node := t.header(i).node; node > 0 {
			e.rowOfNode[node-1] = int32((i + 1) * one(enter))
		}
	}
}

// Cut returns how many ends of links lead from this LP to living entities on others.
func (e *Engine) Cut() (ends int64) {
	if e.resting {
		return e.costs.cut
	}
	g := e.w.graph
	if g == nil || e.lps == 1 {
		return 0
	}
	e.eachOwn(func(h *herd, i int) {
		node := int(h.cur.header(i).node) - 1
		if node < 0 {
			return
		}
		count := func(list *adjacency) {
			for _, partner := range list.of(node) {
				if row := e.rowOfNode[partner]; row > 0 && !e.hosts(&h.cur, int(row-1)) {
					ends++
				}
			}
		}
		if count(&g.out); g.directed {
			count(&g.in)
		}
	})
	return ends
}

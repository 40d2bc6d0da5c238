package web

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	chordsMax = 600
	// orderedLinksMax bounds the time to order a network. A larger one stays in the order of IDs.
	orderedLinksMax = 1 << 24
	// nearShare is the part of the ring within which a link is too short to be seen.
	nearShare = 100
)

// ring is a network laid round a circle. Its columns have 32 bits an item.
type ring struct {
	Nodes int `json:"nodes"`
	// Place is each entity's among the nodes, or -1 if it is not one.
	Place []byte `json:"place"`
	// A chord is a link From an entity of the picture To a place.
	From []byte `json:"from"`
	To   []byte `json:"to"`
}

// network is the part of [engine.World] that has the links.
type network interface {
	Nodes() []uint64
	Partners(node int) []int32
}

// order places a network's nodes so that linked ones tend to be close. It depends on
// the links alone, so a node stays put through the run, and on every daemon's page.
type order struct {
	network
	place []int32 // by node
}

// newOrder keeps the order of IDs unless it finds a better.
func newOrder(n network) *order {
	byID := &order{n, make([]int32, len(n.Nodes()))}
	ends := 0
	for node := range byID.place {
		byID.place[node] = int32(node)
		ends += len(n.Partners(node))
	}
	if ends > 2*orderedLinksMax {
		return byID
	}
	if grown := (&order{n, growOrder(n)}); grown.stretch() < byID.stretch() {
		return grown
	}
	return byID
}

// growOrder is maximum cardinality search: next comes the node with the most partners
// placed, so a community is finished before another is begun.
func growOrder(n network) []int32 {
	nodes := len(n.Nodes())
	place, placedPartners := make([]int32, nodes), make([]int32, nodes)
	waiting := [][]int32{make([]int32, nodes)} // by partners placed; a node is left behind in the lower lists
	for node := range place {
		place[node], waiting[0][node] = -1, int32(nodes-1-node)
	}
	for placed := 0; placed < nodes; {
		top := len(waiting) - 1
		if len(waiting[top]) == 0 {
			waiting = waiting[:top]
			continue
		}
		node := waiting[top][len(waiting[top])-1]
		waiting[top] = waiting[top][:len(waiting[top])-1]
		if place[node] >= 0 {
			continue
		}
		place[node] = int32(placed)
		placed++
		for _, partner := range n.Partners(int(node)) {
			if place[partner] >= 0 {
				continue
			}
			placedPartners[partner]++
			count := int(placedPartners[partner])
			if count == len(waiting) {
				waiting = append(waiting, nil)
			}
			waiting[count] = append(waiting[count], partner)
		}
	}
	return place
}

// apart is the distance between two nodes, the short way round.
func (o *order) apart(a, b int) int {
	d := int(max(o.place[a]-o.place[b], o.place[b]-o.place[a]))
	return min(d, len(o.place)-d)
}

// stretch adds up the logarithms of the links' lengths, so that a few long ones count for little.
func (o *order) stretch() (total int) {
	for node := range o.place {
		for _, partner := range o.Partners(node) {
			total += bits.Len(uint(o.apart(node, int(partner))))
		}
	}
	return total
}

// ring places the entities of a sample, and picks links of theirs that cross the circle.
func (o *order) ring(ids []uint64) *ring {
	type chord struct {
		entity, to int32
		lot        uint64
	}
	r := &ring{Nodes: len(o.place)}
	var chords []chord
	for entity, id := range ids {
		node, linked := slices.BinarySearch(o.Nodes(), id)
		place := int32(-1)
		if linked {
			place = o.place[node]
			allowed := max(chordsMax/len(ids), 1)
			for _, partner := range o.Partners(node) {
				if o.apart(node, int(partner)) <= r.Nodes/nearShare {
					continue
				}
				// The lot is the link's own, so that the same ones are drawn each time.
				chords = append(chords, chord{int32(entity), o.place[partner], (uint64(partner)<<32 | uint64(node)) * 0x9e3779b97f4a7c15})
				if allowed--; allowed == 0 {
					break
				}
			}
		}
		r.Place = binary.LittleEndian.AppendUint32(r.Place, uint32(place))
	}
	slices.SortFunc(chords, func(a, b chord) int { return cmp.Compare(a.lot, b.lot) })
	for _, c := range chords[:min(len(chords), chordsMax)] {
		r.From = binary.LittleEndian.AppendUint32(r.From, uint32(c.entity))
		r.To = binary.LittleEndian.AppendUint32(r.To, uint32(c.to))
	}
	return r
}

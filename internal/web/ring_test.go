package web

import (
	"encoding/binary"
	"slices"
	"testing"
)

type partners [][]int32

func (p partners) Partners(node int) []int32 { return p[node] }

func (p partners) Nodes() (ids []uint64) {
	for node := range p {
		ids = append(ids, uint64(10*node))
	}
	return ids
}

func (p partners) link(a, b int) { p[a], p[b] = append(p[a], int32(b)), append(p[b], int32(a)) }

func TestOrderGathersCommunities(t *testing.T) {
	const nodes, communities = 60, 6
	n := make(partners, nodes+1) // The last has no links.
	for a := range nodes {
		for b := a + communities; b < nodes; b += communities {
			n.link(a, b)
		}
	}
	o := newOrder(n)
	for a := range nodes {
		if first := a % communities; o.place[a]/10 != o.place[first]/10 {
			t.Fatalf("nodes %d and %d of one community are at %d and %d", first, a, o.place[first], o.place[a])
		}
	}
	if len(slices.Compact(slices.Sorted(slices.Values(o.place)))) != len(n) {
		t.Errorf("nodes share places: %v", o.place)
	}
}

func TestRingDrawsOnlyFarLinks(t *testing.T) {
	n := make(partners, 1000)
	for a := range n {
		n.link(a, (a+1)%len(n))
	}
	n.link(3, 500)
	r := newOrder(n).ring([]uint64{7, 30, 9990})
	var places [3]int32
	var from, to [1]int32
	for packed, into := range map[*[]byte]any{&r.Place: &places, &r.From: &from, &r.To: &to} {
		if used, err := binary.Decode(*packed, binary.LittleEndian, into); err != nil || used != len(*packed) {
			t.Fatalf("a column has %d bytes: %v", len(*packed), err)
		}
	}
	if places != [3]int32{-1, 3, 999} || from[0] != 1 || to[0] != 500 {
		t.Errorf("places %v, with a chord from %v to %v", places, from, to)
	}
}

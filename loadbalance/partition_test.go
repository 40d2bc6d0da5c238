package loadbalance

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type lists [][]int32

func (l lists) link(a, b int) { l[a], l[b] = append(l[a], int32(b)), append(l[b], int32(a)) }

func (l lists) partition(weight []int32, shares []float64, seed uint64) []uint16 {
	start := []int64{0}
	for v := range l {
		start = append(start, start[v]+int64(len(l[v])))
	}
	return Partition(start, slices.Concat(l...), weight, shares, seed)
}

func (l lists) crossing(parts []uint16) int {
	ends := 0
	for v := range l {
		for _, u := range l[v] {
			if parts[u] != parts[v] {
				ends++
			}
		}
	}
	return ends / 2
}

func meshes(count, cols, rows int) lists {
	l := make(lists, count*cols*rows)
	for v := range l {
		if v%cols > 0 {
			l.link(v, v-1)
		}
		if v/cols%rows > 0 {
			l.link(v, v-cols)
		}
	}
	return l
}

func star(nodes int) lists {
	l := make(lists, nodes)
	for v := 1; v < nodes; v++ {
		l.link(0, v)
	}
	return l
}

// overloaded reports whether a part is over its share by more than 3% and the slack.
func overloaded(parts []uint16, weight []int32, shares []float64, slack float64) bool {
	load := make([]float64, len(shares))
	for v, part := range parts {
		if weight == nil {
			load[part]++
		} else {
			load[part] += float64(weight[v])
		}
	}
	for part, fraction := range fractions(shares) {
		if due := fraction * sum(load); load[part] > max(1.03*due, math.Ceil(due))+slack {
			return true
		}
	}
	return false
}

func TestPartitionComesCloseToKnownCuts(t *testing.T) {
	for _, c := range []struct {
		name   string
		graph  lists
		shares []float64
		known  int
	}{
		{"halves", meshes(1, 64, 64), equalShares(2), 64},
		{"quarters", meshes(1, 64, 64), equalShares(4), 128},
		{"sixteenths", meshes(1, 64, 64), equalShares(16), 384},
		{"unequal shares", meshes(1, 200, 20), []float64{1, 2, 5}, 40},
		{"islands", meshes(4, 20, 20), equalShares(4), 0},
		{"star", star(4000), equalShares(4), 2970},
		{"no links", make(lists, 1000), equalShares(7), 0},
		{"more parts than nodes", meshes(1, 3, 1), equalShares(8), 2},
		{"one part", meshes(1, 5, 5), equalShares(1), 0},
		{"no nodes", nil, equalShares(3), 0},
	} {
		parts := c.graph.partition(nil, c.shares, 1)
		if got := c.graph.crossing(parts); got > c.known*115/100 || overloaded(parts, nil, c.shares, 0) {
			t.Errorf("%s, seed 1: cut %d against %d, or a part is overloaded", c.name, got, c.known)
		}
		if !slices.Equal(parts, c.graph.partition(nil, c.shares, 1)) {
			t.Errorf("%s: the same seed gave another cut", c.name)
		}
	}
}

func TestPartitionBalancesOddGraphs(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		l := make(lists, 1+random.IntN(4<<random.IntN(8)))
		for range random.IntN(3 * len(l)) {
			l.link(random.IntN(len(l)), random.IntN(len(l))) // with loops and repeats
		}
		weight, shares := make([]int32, len(l)), make([]float64, 1+random.IntN(12))
		heaviest := []int32{0, 1, 10, math.MaxInt32 - 1}[seed%4]
		for v := range weight {
			weight[v] = random.Int32N(heaviest + 1)
		}
		for part := range shares {
			shares[part] = float64(random.IntN(4))
		}
		if overloaded(l.partition(weight, shares, seed), weight, shares, float64(heaviest)) {
			t.Errorf("seed %d: a part is overloaded", seed)
		}
	}
}

func BenchmarkPartitionRandomMillion(b *testing.B) {
	l, random := make(lists, 1_000_000), rand.New(rand.NewPCG(1, 0))
	for range 5 * len(l) {
		l.link(random.IntN(len(l)), random.IntN(len(l)))
	}
	for b.Loop() {
		l.partition(nil, equalShares(8), 1)
	}
}

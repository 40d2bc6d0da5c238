package loadbalance

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

const (
	// imbalanceMax is how far over its share a part may be.
	imbalanceMax = 0.03
	// halvingImbalance is tighter, since the errors of nested halvings add up.
	halvingImbalance = 0.015
	// coarseNodesPerPart is the size at which a graph is small enough to cut directly.
	coarseNodesPerPart = 40
	// Small graphs are cut several times, within a budget of nodes and links visited.
	attemptsMax    = 6
	attemptsBudget = 1 << 20
	// growths is the number of seeds tried for each halving.
	growths = 4
)

// Partition cuts a graph into a part for each share, with few links between the parts.
//
// Node v's neighbours are adjacent[start[v]:start[v+1]], and every link is listed at both ends,
// in fewer than 2³¹ entries.
// weight is the load of each node; nil, or all zero, means 1 each. No part is more than 3% over
// its share of the load, unless single nodes are too heavy to allow that.
//
// The graph is shrunk by merging neighbours, cut while it is small, and the cut is improved at
// each size on the way back.
func Partition(start []int64, adjacent []int32, weight []int32, shares []float64, seed uint64) []uint16 {
	checkParts(len(shares))
	nodes := max(len(start)-1, 0)
	if weight != nil && len(weight) != nodes {
		panic(fmt.Sprintf("loadbalance: %d weights for %d nodes", len(weight), nodes))
	}
	g := &graph{start: start, adjacent: adjacent, load: make([]int64, nodes)}
	for v, w := range weight {
		g.load[v] = int64(max(w, 0))
	}
	if g.totalLoad() == 0 {
		g.load = slices.Repeat([]int64{1}, nodes)
	}
	p := partitioner{random: rand.New(rand.NewPCG(seed, 0))}
	if nodes == 0 || len(shares) == 1 {
		return make([]uint16, nodes)
	}
	attempts := min(max(attemptsBudget/g.size(), 1), attemptsMax)
	return bestOf(attempts, func() *cut {
		return p.multilevel(g, goal{fractions: fractions(shares), imbalance: imbalanceMax})
	}).parts
}

type partitioner struct{ random *rand.Rand }

// bestOf prefers balance, then a small cut.
func bestOf(attempts int, attempt func() *cut) *cut {
	best := attempt()
	for range attempts - 1 {
		c := attempt()
		if over, least := c.overload(), best.overload(); over < least || over == least && c.crossing < best.crossing {
			best = c
		}
	}
	return best
}

// multilevel cuts a graph that has at least one node into at least two parts.
func (p partitioner) multilevel(g *graph, want goal) *cut {
	if small := coarseNodesPerPart * len(want.fractions); g.nodes() > small {
		clusterOf, clusters := g.cluster(2*g.totalLoad()/int64(small)+1, p.random)
		if clusters < g.nodes()*9/10 {
			rough := want
			rough.coarse = true
			coarse := p.multilevel(g.contract(clusterOf, clusters), rough)
			parts := make([]uint16, g.nodes())
			for v, c := range clusterOf {
				parts[v] = coarse.parts[c]
			}
			return refined(g, parts, want)
		}
	}
	if len(want.fractions) > 2 {
		return refined(g, p.halve(g, want.fractions), want)
	}
	return bestOf(growths, func() *cut { return refined(g, p.grow(g, want.fractions[1]), want) })
}

// halve makes a first cut into many parts by cutting in two, again and again.
func (p partitioner) halve(g *graph, shares []float64) []uint16 {
	if g.nodes() == 0 || len(shares) == 1 {
		return make([]uint16, g.nodes())
	}
	middle := len(shares) / 2
	halves := [2][]float64{shares[:middle], shares[middle:]}
	want := goal{fractions: fractions([]float64{sum(halves[0]), sum(halves[1])}), imbalance: halvingImbalance}
	sides := bestOf(2, func() *cut { return p.multilevel(g, want) }).parts
	parts := make([]uint16, g.nodes())
	for side, half := range halves {
		sub, members := g.subgraph(sides, uint16(side))
		for i, part := range p.halve(sub, half) {
			parts[members[i]] = part + uint16(side*middle)
		}
	}
	return parts
}

// grow spreads part 1 breadth-first from a random node until it has its fraction of the load.
func (p partitioner) grow(g *graph, fraction float64) []uint16 {
	parts, seen := make([]uint16, g.nodes()), make([]bool, g.nodes())
	missing := fraction * float64(g.totalLoad())
	for _, seed := range p.random.Perm(g.nodes()) {
		if seen[seed] {
			continue
		}
		seen[seed] = true
		for queue := []int32{int32(seed)}; len(queue) > 0 && missing > 0; queue = queue[1:] {
			v := queue[0]
			if load := float64(g.load[v]); load <= 2*missing {
				parts[v] = 1
				missing -= load
			}
			for _, u := range g.neighbours(v) {
				if !seen[u] {
					seen[u] = true
					queue = append(queue, u)
				}
			}
		}
	}
	return parts
}

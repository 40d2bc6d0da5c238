package loadbalance

import "math/rand/v2"

// shuffleNodes is the length of the runs within which nodes are visited at random. Shuffling a
// large graph as a whole would miss the cache at every node.
const shuffleNodes = 1 << 14

const none = -1

// graph is a symmetric graph in compressed rows, with a load on each node.
type graph struct {
	start    []int64
	adjacent []int32
	strength []int32 // how many original links each link stands for; nil means one
	load     []int64
}

func (g *graph) nodes() int { return len(g.load) }

func (g *graph) size() int { return len(g.load) + len(g.adjacent) }

func (g *graph) neighbours(v int32) []int32 { return g.adjacent[g.start[v]:g.start[v+1]] }

// link returns the far end and the strength of the link at an index between two starts.
func (g *graph) link(i int64) (int32, int64) {
	if g.strength == nil {
		return g.adjacent[i], 1
	}
	return g.adjacent[i], int64(g.strength[i])
}

func (g *graph) totalLoad() int64 {
	var total int64
	for _, load := range g.load {
		total += load
	}
	return total
}

// cluster groups the nodes, with at most loadMax in a group of several. Each node joins the
// neighbour to which it is tied most strongly for the load there, which keeps clusters even.
func (g *graph) cluster(loadMax int64, random *rand.Rand) (clusterOf []int32, clusters int) {
	// What a visit needs of a neighbour shares one cache line.
	type node struct {
		leader int32
		load   int64 // of the node's cluster when the node last looked, exact for a leader
	}
	nodes := make([]node, g.nodes())
	for v := range nodes {
		nodes[v] = node{leader: none, load: g.load[v]}
	}
	// Nodes without a neighbour to join, such as a star's leaves, join each other instead:
	// waiting[u] leads those whose last neighbour is u.
	waiting := make(map[int32]int32)
	for _, v := range shuffled(g.nodes(), random) {
		if nodes[v].leader != none {
			continue
		}
		best, bestTie, anchor := int32(none), 0.0, int32(none)
		for i := g.start[v]; i < g.start[v+1]; i++ {
			u, strength := g.link(i)
			if u == v {
				continue
			}
			anchor = u
			if tie := float64(strength) / float64(nodes[u].load+1); tie > bestTie {
				if leader := nodes[u].leader; leader != none {
					nodes[u].load, u = nodes[leader].load, leader
					tie = float64(strength) / float64(nodes[u].load+1)
				}
				if tie > bestTie && nodes[u].load+g.load[v] <= loadMax {
					best, bestTie = u, tie
				}
			}
		}
		if best == none {
			leader, found := waiting[anchor]
			if !found || nodes[leader].load+g.load[v] > loadMax {
				waiting[anchor], nodes[v].leader = v, v
				continue
			}
			best = leader
		}
		nodes[best] = node{leader: best, load: nodes[best].load + g.load[v]}
		nodes[v] = nodes[best]
	}
	clusterOf = make([]int32, g.nodes())
	for v, n := range nodes {
		if int(n.leader) == v {
			clusterOf[v] = int32(clusters)
			clusters++
		}
	}
	for v, n := range nodes {
		clusterOf[v] = clusterOf[n.leader]
	}
	return clusterOf, clusters
}

func shuffled(nodes int, random *rand.Rand) []int32 {
	order := make([]int32, nodes)
	for v := range order {
		other := v - random.IntN(v%shuffleNodes+1)
		order[v], order[other] = order[other], int32(v)
	}
	return order
}

// contract returns the graph with a node for each cluster.
func (g *graph) contract(clusterOf []int32, clusters int) *graph {
	head, next := make([]int32, clusters), make([]int32, g.nodes()) // lists of members
	place := make([]int32, clusters)                                // of the latest link to each cluster
	for c := range head {
		head[c], place[c] = none, none
	}
	for v, c := range clusterOf {
		next[v], head[c] = head[c], int32(v)
	}
	coarse := &graph{
		start: make([]int64, clusters+1), load: make([]int64, clusters),
		adjacent: make([]int32, 0, len(g.adjacent)), strength: make([]int32, 0, len(g.adjacent)),
	}
	var ends, strengths []int32
	for c, first := range head {
		// Gathering before merging lets the processor overlap its cache misses.
		ends, strengths = ends[:0], strengths[:0]
		for v := first; v != none; v = next[v] {
			coarse.load[c] += g.load[v]
			for i := g.start[v]; i < g.start[v+1]; i++ {
				u, strength := g.link(i)
				ends, strengths = append(ends, clusterOf[u]), append(strengths, int32(strength))
			}
		}
		for i, to := range ends {
			switch {
			case int(to) == c:
			case int64(place[to]) >= coarse.start[c]:
				coarse.strength[place[to]] += strengths[i]
			default:
				place[to] = int32(len(coarse.adjacent))
				coarse.adjacent = append(coarse.adjacent, to)
				coarse.strength = append(coarse.strength, strengths[i])
			}
		}
		coarse.start[c+1] = int64(len(coarse.adjacent))
	}
	return coarse
}

// subgraph returns one part as a graph of its own, and the nodes of g that make it up.
func (g *graph) subgraph(parts []uint16, part uint16) (sub *graph, members []int32) {
	renamed := make([]int32, g.nodes())
	for v, p := range parts {
		if p == part {
			renamed[v] = int32(len(members))
			members = append(members, int32(v))
		}
	}
	sub = &graph{start: []int64{0}}
	for _, v := range members {
		for i := g.start[v]; i < g.start[v+1]; i++ {
			if u, strength := g.link(i); parts[u] == part {
				sub.adjacent = append(sub.adjacent, renamed[u])
				sub.strength = append(sub.strength, int32(strength))
			}
		}
		sub.start = append(sub.start, int64(len(sub.adjacent)))
		sub.load = append(sub.load, g.load[v])
	}
	return sub, members
}

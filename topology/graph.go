package topology

import "slices"

// Graph says which LPs exchange frames. It is undirected, and LPs are ranks from 0.
type Graph struct {
	neighbours [][]int // each sorted
}

// NewGraph returns n LPs without links.
func NewGraph(n int) *Graph {
	return &Graph{neighbours: make([][]int, n)}
}

// Len is the number of LPs.
func (g *Graph) Len() int { return len(g.neighbours) }

// Link joins a and b, unless they are one LP or joined already.
func (g *Graph) Link(a, b int) {
	if a == b {
		return
	}
	i, linked := slices.BinarySearch(g.neighbours[a], b)
	if linked {
		return
	}
	j, _ := slices.BinarySearch(g.neighbours[b], a)
	g.neighbours[a] = slices.Insert(g.neighbours[a], i, b)
	g.neighbours[b] = slices.Insert(g.neighbours[b], j, a)
}

// Neighbours returns a sorted copy of a's neighbours.
func (g *Graph) Neighbours(a int) []int { return slices.Clone(g.neighbours[a]) }

// Connect adds the fewest links that make the graph connected. Islands are joined at their
// lowest ranks into a binary tree, which makes neither a hub nor a long chain.
func (g *Graph) Connect() {
	distances, parents := g.unreached(), g.unreached()
	var islands []int
	for a := range g.neighbours {
		if distances[a] < 0 {
			islands = append(islands, a)
			g.search(a, distances, parents)
		}
	}
	for i := 1; i < len(islands); i++ {
		g.Link(islands[i], islands[(i-1)/2])
	}
}

// Distances returns the hops from a to each LP, or -1 where there is no path.
func (g *Graph) Distances(a int) []int {
	distances := g.unreached()
	g.search(a, distances, g.unreached())
	return distances
}

// Eccentricity is the number of hops from a to the farthest LP that it can reach.
func (g *Graph) Eccentricity(a int) int { return slices.Max(g.Distances(a)) }

// Diameter is the greatest eccentricity.
func (g *Graph) Diameter() int {
	diameter := 0
	for a := range g.neighbours {
		diameter = max(diameter, g.Eccentricity(a))
	}
	return diameter
}

// Tree returns each LP's parent in a breadth-first tree. The root's parent is -1, as is that
// of an LP out of its reach.
func (g *Graph) Tree(root int) (parents []int) {
	parents = g.unreached()
	g.search(root, g.unreached(), parents)
	return parents
}

func (g *Graph) unreached() []int { return slices.Repeat([]int{-1}, g.Len()) }

// search fills in distances and parents for root's island.
func (g *Graph) search(root int, distances, parents []int) {
	distances[root] = 0
	for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
		a := queue[0]
		for _, b := range g.neighbours[a] {
			if distances[b] < 0 {
				distances[b], parents[b] = distances[a]+1, a
				queue = append(queue, b)
			}
		}
	}
}

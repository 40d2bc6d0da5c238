package topology

import (
	"slices"
	"testing"
)

func linkedGraph(n int, links ...[2]int) *Graph {
	g := NewGraph(n)
	for _, l := range links {
		g.Link(l[0], l[1])
	}
	return g
}

func TestGraphOfARingWithATail(t *testing.T) {
	g := linkedGraph(5, [2]int{0, 3}, [2]int{0, 1}, [2]int{1, 2}, [2]int{2, 3}, [2]int{3, 4}, [2]int{3, 0}, [2]int{3, 3})
	for _, c := range []struct {
		name      string
		got, want []int
	}{
		{"neighbours", g.Neighbours(3), []int{0, 2, 4}},
		{"distances", g.Distances(1), []int{1, 0, 1, 2, 3}},
		{"tree", g.Tree(1), []int{1, -1, 1, 0, 3}},
		{"eccentricity, diameter, length", []int{g.Eccentricity(3), g.Diameter(), g.Len()}, []int{2, 3, 5}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, c.got, c.want)
		}
	}
}

func TestConnectAddsOneLinkForEachFurtherIsland(t *testing.T) {
	g := linkedGraph(7, [2]int{0, 5}, [2]int{2, 3}, [2]int{3, 6})
	if got := g.Distances(0)[2]; got != -1 {
		t.Errorf("distance between islands is %d, want -1", got)
	}
	g.Connect()
	g.Connect()
	ends := 0
	for a := range g.Len() {
		ends += len(g.Neighbours(a))
	}
	if ends != 2*6 || slices.Contains(g.Distances(0), -1) {
		t.Errorf("%d links and distances %v, want a tree of 6 links", ends/2, g.Distances(0))
	}
}

func TestGraphOfOneLP(t *testing.T) {
	g := NewGraph(1)
	g.Connect()
	if g.Diameter() != 0 || len(g.Neighbours(0)) != 0 || g.Tree(0)[0] != -1 {
		t.Errorf("diameter %d, neighbours %v, tree %v", g.Diameter(), g.Neighbours(0), g.Tree(0))
	}
}

package engine

import (
	"math"
	"slices"

	"github.com/starling-sim/starling/internal/random"
	"github.com/starling-sim/starling/internal/wire"
	"github.com/starling-sim/starling/loadbalance"
	"github.com/starling-sim/starling/topology"
)

// plan says where everything goes at a stop. A node goes where nodes says, if that
// is given; anything else goes to the tile under it, or without tiles at random.
type plan struct {
	w            *World
	lps          int
	tiles, nodes []uint16
}

func (p *plan) host(t *table, i int) int {
	row := t.header(i)
	switch {
	case row.node > 0 && p.w.free:
		return int(p.nodes[row.node-1])
	case len(p.tiles) > 0:
		return int(p.tiles[p.w.Territory.TileAt(t.position(i))])
	}
	return p.w.scatter(row.id, p.lps)
}

func (w *World) scatter(unit uint64, lps int) int {
	return int(random.Derive(w.Scenario.Seed^keyScatter, unit) % uint64(lps))
}

func (p *plan) wire() *wire.Plan { return &wire.Plan{Tiles: bytesOf(p.tiles), Nodes: bytesOf(p.nodes)} }

func (w *World) readPlan(wired *wire.Plan, lps int) (*plan, error) {
	tiles, nodes := 0, len(w.Nodes())*one(w.free)
	if w.Territory != nil && (!w.free || len(wired.GetTiles()) > 0) {
		tiles = w.Territory.Tiles()
	}
	if len(wired.GetTiles()) != 2*tiles || len(wired.GetNodes()) != 2*nodes || lps < 1 || lps > math.MaxUint16 {
		return nil, malformed("plan: it is of another world")
	}
	p := &plan{w, lps, make([]uint16, tiles), make([]uint16, nodes)}
	copy(bytesOf(p.tiles), wired.GetTiles())
	copy(bytesOf(p.nodes), wired.GetNodes())
	absent := func(lp uint16) bool { return int(lp) >= lps }
	if slices.ContainsFunc(p.tiles, absent) || slices.ContainsFunc(p.nodes, absent) {
		return nil, malformed("plan: it names an LP that is not there")
	}
	return p, nil
}

// StartPlan returns the plan for step 0, on LPs of the given speeds.
func (w *World) StartPlan(speeds []float64) *wire.Plan {
	lps, start := len(speeds), w.Scenario.Balance.Start
	shares := loadbalance.Shares(speeds)
	list := func(n int, host func(unit int) int) []uint16 {
		hosts := make([]uint16, n)
		for unit := range hosts {
			hosts[unit] = uint16(host(unit))
		}
		return hosts
	}
	atRandom := func(unit int) int { return w.scatter(uint64(unit), lps) }
	var p plan
	switch t := w.Territory; {
	case t == nil || start == "random" && w.free:
	case start == "random":
		p.tiles = list(t.Tiles(), atRandom)
	case start == "strips":
		p.tiles = loadbalance.Strips(t.X.Tiles, t.Y.Tiles, lps)
	case start == "blocks":
		p.tiles = loadbalance.Blocks(t.X.Tiles, t.Y.Tiles, lps)
	default:
		p.tiles = loadbalance.Bisect(t.X.Tiles, t.Y.Tiles, w.areas(), shares)
	}
	switch n := len(w.Nodes()); {
	case !w.free || n == 0:
	case start == "random":
		p.nodes = list(n, atRandom)
	case start == "auto" && lps > 1:
		p.nodes = w.partition(nil, shares)
	default:
		p.nodes = list(n, func(node int) int { return node * lps / n })
	}
	return p.wire()
}

// areas returns the bins in each tile: the last of a row or column may have more.
func (w *World) areas() (areas []float64) {
	t := w.Territory
	for row := range t.Y.Tiles {
		for col := range t.X.Tiles {
			areas = append(areas, float64((t.X.FirstBin(col+1)-t.X.FirstBin(col))*(t.Y.FirstBin(row+1)-t.Y.FirstBin(row))))
		}
	}
	return areas
}

func (w *World) partition(weights []int32, shares []float64) []uint16 {
	return loadbalance.Partition(w.graph.both.start, w.graph.both.nodes, weights, shares, w.Scenario.Seed)
}

// Replan returns the plan that evens out the surveyed cost. Old LP i, whose cores
// have speed coreSpeeds[i], will have rank ranks[i], or -1; speeds is by new rank.
func (w *World) Replan(surveys []*wire.Survey, coreSpeeds []float64, ranks []int, speeds []float64) (*wire.Plan, error) {
	shares, scales := loadbalance.Shares(speeds), loadbalance.Shares(coreSpeeds)
	var costs []float64
	if w.Territory != nil {
		costs = make([]float64, w.Territory.Tiles())
	}
	living := make([]int32, len(w.Nodes())*one(w.free))
	for i, s := range surveys {
		if len(s.GetTiles()) != len(s.GetCosts()) || !allBelow(s.GetTiles(), len(costs)) || !allBelow(s.GetNodes(), len(living)) {
			return nil, malformed("survey")
		}
		scale := scales[i]
		if w.free { // Its costs are counts.
			scale = 1
		}
		for j, tile := range s.GetTiles() {
			costs[tile] += float64(s.GetCosts()[j]) * scale
		}
		for _, node := range s.GetNodes() {
			living[node] = 1
		}
	}
	// keepInPlace renames the parts so that each stays with the LP that has most of it.
	keepInPlace := func(parts []uint16, units func(*wire.Survey) []uint32, weight func(unit uint32) float64) []uint16 {
		held := make([][]float64, len(shares))
		for part := range held {
			held[part] = make([]float64, len(shares))
		}
		for i, s := range surveys {
			for _, unit := range units(s) {
				if ranks[i] >= 0 {
					held[parts[unit]][ranks[i]] += weight(unit)
				}
			}
		}
		loadbalance.Relabel(parts, held, shares)
		return parts
	}
	var p plan
	if t := w.Territory; t != nil {
		p.tiles = keepInPlace(loadbalance.Bisect(t.X.Tiles, t.Y.Tiles, costs, shares),
			(*wire.Survey).GetTiles, func(tile uint32) float64 { return costs[tile] })
	}
	if len(living) > 0 {
		p.nodes = keepInPlace(w.partition(living, shares), (*wire.Survey).GetNodes, func(uint32) float64 { return 1 })
	}
	return p.wire(), nil
}

func allBelow(units []uint32, n int) bool { return len(units) == 0 || int(slices.Max(units)) < n }

// Graph checks a plan, and returns the base graph of its epoch.
func (w *World) Graph(wired *wire.Plan, lps int) (*topology.Graph, error) {
	p, err := w.readPlan(wired, lps)
	if err != nil {
		return nil, err
	}
	g := topology.NewGraph(lps)
	link := func(hosts []uint16, unit int, partners []int32) {
		for _, partner := range partners {
			if hosts[unit] < hosts[partner] {
				g.Link(int(hosts[unit]), int(hosts[partner]))
			}
		}
	}
	switch {
	case w.allLinked || lps == 1:
		for a := range lps {
			for b := range a {
				g.Link(a, b)
			}
		}
	case w.free:
		for node := range p.nodes {
			link(p.nodes, node, w.Partners(node))
		}
	default:
		var halo []int32
		for tile := range p.tiles {
			halo = w.Territory.AppendHalo(halo[:0], tile)
			link(p.tiles, tile, halo)
		}
	}
	g.Connect()
	return g, nil
}

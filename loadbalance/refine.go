package loadbalance

import (
	"math"
	"slices"
)

const (
	// underloadMax is how far below its share refinement may drain a part.
	underloadMax = 0.1
	// Refinement makes passes while they gain, within a budget of links scanned.
	passesMax    = 8
	refineBudget = 3 << 20
	// A pass gives up after a run of moves without a new best, longer on larger graphs.
	fruitlessMin, fruitlessMax = 25, 1000
)

// goal is the balance that a cut should have.
type goal struct {
	fractions []float64
	imbalance float64
	coarse    bool // a finer graph follows, so a part may be out by a node for now
}

// cut is a partition being improved.
type cut struct {
	g                    *graph
	parts                []uint16
	crossing             int64   // the strength of the links between parts
	load, floor, ceiling []int64 // by part
	inside, outside      []int32 // each node's ties to its own part, and to all others
	queue                gainQueue
	ties                 []int64  // by part; zero except within bestMove
	tied                 []uint16 // the parts with ties
	scanned              int64    // links, towards refineBudget
}

// refined takes over parts, balances them and shortens the cut.
func refined(g *graph, parts []uint16, want goal) *cut {
	c := newCut(g, parts, want)
	c.balance()
	for range passesMax {
		if !c.improve() || c.scanned > refineBudget {
			break
		}
	}
	return c
}

func newCut(g *graph, parts []uint16, want goal) *cut {
	c := &cut{
		g: g, parts: parts, load: make([]int64, len(want.fractions)), ties: make([]int64, len(want.fractions)),
		inside: make([]int32, g.nodes()), outside: make([]int32, g.nodes()),
		queue: gainQueue{place: make([]int32, g.nodes())},
	}
	total, slack := float64(g.totalLoad()), 0.0
	if want.coarse {
		slack = float64(slices.Max(g.load))
	}
	for _, fraction := range want.fractions {
		due := fraction * total
		c.floor = append(c.floor, int64(min(due*(1-underloadMax), due-slack)))
		c.ceiling = append(c.ceiling, int64(max(due*(1+want.imbalance), math.Ceil(due+slack))))
	}
	for v, part := range parts {
		c.load[part] += g.load[v]
		for i := g.start[v]; i < g.start[v+1]; i++ {
			if u, strength := g.link(i); parts[u] != part {
				c.outside[v] += int32(strength)
			} else if int(u) != v {
				c.inside[v] += int32(strength)
			}
		}
		c.crossing += int64(c.outside[v])
	}
	c.crossing /= 2
	return c
}

func (c *cut) room(part int) int64 { return c.ceiling[part] - c.load[part] }

func (c *cut) overload() int64 {
	var over int64
	for part := range c.load {
		over = max(over, -c.room(part))
	}
	return over
}

func (c *cut) roomiest() int {
	best := 0
	for part := range c.load {
		if c.room(part) > c.room(best) {
			best = part
		}
	}
	return best
}

// gainMax bounds what moving v could gain, without a look at its links.
func (c *cut) gainMax(v int32) int64 { return int64(c.outside[v]) - int64(c.inside[v]) }

// bestMove returns the part with room for v to which v is tied most, or else fallback.
func (c *cut) bestMove(v int32, fallback int) (to int, gain int64) {
	c.scanned += c.g.start[v+1] - c.g.start[v]
	c.tied = c.tied[:0]
	for i := c.g.start[v]; i < c.g.start[v+1]; i++ {
		u, strength := c.g.link(i)
		if part := c.parts[u]; part != c.parts[v] {
			if c.ties[part] == 0 {
				c.tied = append(c.tied, part)
			}
			c.ties[part] += strength
		}
	}
	to = fallback
	var best int64
	for _, part := range c.tied {
		tie, room := c.ties[part], c.room(int(part))
		c.ties[part] = 0
		if room >= c.g.load[v] && (tie > best || tie == best && room > c.room(to)) {
			to, best = int(part), tie
		}
	}
	return to, best - int64(c.inside[v])
}

func (c *cut) move(v int32, to uint16) {
	from := c.parts[v]
	c.parts[v] = to
	c.load[from] -= c.g.load[v]
	c.load[to] += c.g.load[v]
	for i := c.g.start[v]; i < c.g.start[v+1]; i++ {
		u, strength := c.g.link(i)
		switch part := c.parts[u]; {
		case u == v || part != from && part != to:
			continue
		case part == to:
			strength = -strength
		}
		c.crossing += strength
		for _, end := range [2]int32{u, v} {
			c.inside[end] -= int32(strength)
			c.outside[end] += int32(strength)
		}
	}
}

// balance drains the parts that are over their ceilings, by the moves that cost least.
func (c *cut) balance() {
	if c.overload() == 0 {
		return
	}
	excess := func(v int32) bool { return c.room(int(c.parts[v])) < 0 && c.g.load[v] > 0 }
	for v := range int32(c.g.nodes()) {
		if excess(v) {
			c.queue.set(v, c.gainMax(v))
		}
	}
	roomiest := c.roomiest()
	for !c.queue.empty() {
		v, hoped := c.queue.pop()
		if !excess(v) || c.room(roomiest) < c.g.load[v] {
			continue
		}
		to, gain := c.bestMove(v, roomiest)
		if gain < hoped {
			c.queue.set(v, gain)
			continue
		}
		c.move(v, uint16(to))
		roomiest = c.roomiest()
		for i := c.g.start[v]; i < c.g.start[v+1]; i++ {
			u, strength := c.g.link(i)
			if old, queued := c.queue.gain(u); queued {
				c.queue.set(u, min(old+2*strength, c.gainMax(u)))
			}
		}
	}
}

// improve makes one pass in the manner of Fiduccia and Mattheyses: it moves each node at most
// once, the best first and even at a loss, then returns to the best cut that it saw. The queue
// holds upper bounds, and a node's links are scanned only when it comes to the top.
func (c *cut) improve() (gained bool) {
	for v := range int32(c.g.nodes()) {
		if c.outside[v] > 0 {
			c.queue.set(v, c.gainMax(v))
		}
	}
	type undo struct {
		node int32
		part uint16
	}
	var sinceBest []undo
	tried := make([]bool, c.g.nodes())
	first, best := c.crossing, c.crossing
	fruitless := min(max(len(c.queue.entries)/4, fruitlessMin), fruitlessMax)
	budget := c.scanned + refineBudget + int64(len(c.g.adjacent))/2
	for !c.queue.empty() && len(sinceBest) < fruitless && c.scanned < budget {
		v, hoped := c.queue.pop()
		from := c.parts[v]
		to, gain := c.bestMove(v, none)
		if to == none || c.load[from]-c.g.load[v] < c.floor[from] {
			continue
		}
		if gain < hoped {
			c.queue.set(v, gain)
			continue
		}
		tried[v] = true
		c.move(v, uint16(to))
		sinceBest = append(sinceBest, undo{v, from})
		if c.crossing <= best {
			best, sinceBest = c.crossing, sinceBest[:0]
		}
		for _, u := range c.g.neighbours(v) {
			if !tried[u] && c.outside[u] > 0 {
				c.queue.set(u, c.gainMax(u))
			}
		}
	}
	c.queue.clear()
	for _, u := range slices.Backward(sinceBest) {
		c.move(u.node, u.part)
	}
	return best < first
}

package halt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"github.com/starling-sim/starling/topology"
)

// shortcut is a tempting simplification, which the test cluster applies around the real code.
type shortcut string

const (
	noShortcut      shortcut = "none"
	synOwnChannel   shortcut = "SYN on a channel of its own"
	laterSynIgnored shortcut = "a later SYN is ignored"
	oneStepFewer    shortcut = "s + e - 1"
	runningIgnored  shortcut = "the running step is ignored"
	noHold          shortcut = "no hold"
)

const (
	firstStep = 10
	lastStep  = 200
)

type verdict struct {
	step int64
	by   Protocol
}

type testLP struct {
	*Agreement
	neighbours        []int
	frames            map[int]int64 // the latest from each neighbour
	started, finished int64
	pace              float64
	halted            *verdict
}

type event struct {
	at float64
	do func()
}

// cluster steps LPs conservatively in virtual time, over ordered links with random delays.
type cluster struct {
	random   *rand.Rand
	shortcut shortcut
	lps      []*testLP
	now      float64
	latency  float64
	events   []event // the next is last
	arrival  map[[2]int]float64
	err      error
}

func randomGraph(random *rand.Rand) *topology.Graph {
	n := 1 + random.IntN(4<<random.IntN(5))
	g := topology.NewGraph(n)
	span := 1 + random.IntN(n) // a short one makes a chain, a long one a bush
	for a := 1; a < n; a++ {
		g.Link(a, a-1-random.IntN(min(a, span)))
	}
	for range random.IntN(n) * random.IntN(2) {
		g.Link(random.IntN(n), random.IntN(n))
	}
	return g
}

// run lets up to three LPs ask for a stop, and returns when nothing more happens.
func run(seed uint64, s shortcut, protocols ...Protocol) *cluster {
	random := rand.New(rand.NewPCG(seed, 0))
	c := &cluster{random: random, shortcut: s, latency: math.Exp(2*random.NormFloat64()) / 4, arrival: map[[2]int]float64{}}
	g := randomGraph(random)
	for self := range g.Len() {
		lp := &testLP{
			Agreement: New(self, g), neighbours: g.Neighbours(self), frames: map[int]int64{},
			started: firstStep, finished: firstStep, pace: math.Exp(random.NormFloat64()),
		}
		c.lps = append(c.lps, lp)
		c.schedule(random.ExpFloat64(), func() { c.advance(self) })
	}
	at := 20 * random.Float64()
	for range 1 + random.IntN(3) {
		self, p := random.IntN(g.Len()), protocols[random.IntN(len(protocols))]
		c.schedule(at+random.ExpFloat64(), func() { c.trigger(self, p) })
	}
	for len(c.events) > 0 {
		next := c.events[len(c.events)-1]
		c.events, c.now = c.events[:len(c.events)-1], next.at
		next.do()
	}
	return c
}

func (c *cluster) schedule(at float64, do func()) {
	i := sort.Search(len(c.events), func(i int) bool { return c.events[i].at <= at })
	c.events = slices.Insert(c.events, i, event{at, do})
}

func (c *cluster) transmit(from, to int, ordered bool, deliver func()) {
	at := c.now + c.latency*c.random.ExpFloat64()
	if link := [2]int{from, to}; ordered {
		at = max(at, c.arrival[link])
		c.arrival[link] = at
	}
	c.schedule(at, func() { deliver(); c.advance(to) })
}

func (c *cluster) latest(lp *testLP) int64 {
	if c.shortcut == runningIgnored {
		return lp.finished
	}
	return lp.started
}

func (c *cluster) trigger(self int, p Protocol) {
	started := c.latest(c.lps[self])
	if c.shortcut == oneStepFewer && len(c.lps) > 1 {
		started--
	}
	c.send(self, c.lps[self].Trigger(p, started, 1, 4))
	c.advance(self)
}

func (c *cluster) send(from int, sends []Send) {
	for _, s := range sends {
		c.transmit(from, s.To, c.shortcut != synOwnChannel, func() {
			lp := c.lps[s.To]
			if c.shortcut == laterSynIgnored && lp.Busy() {
				return
			}
			sends, err := lp.Handle(from, s.Message, c.latest(lp))
			if err != nil {
				c.err = err
			}
			c.send(s.To, sends)
		})
	}
}

// advance halts the LP or starts its next step, if its state exists.
func (c *cluster) advance(self int) {
	lp := c.lps[self]
	awaited := func(n int) bool { return max(lp.frames[n], firstStep) < lp.finished }
	if lp.halted != nil || lp.started > lp.finished || slices.ContainsFunc(lp.neighbours, awaited) {
		return
	}
	if step, by, known := lp.Stop(); known && step <= lp.finished {
		lp.halted = &verdict{lp.finished, by}
		return
	}
	if lp.started == lastStep || !lp.MayStart(lp.started+1) && c.shortcut != noHold {
		return
	}
	lp.started++
	// The frame leaves while the interior is still being computed.
	border := c.now + lp.pace*c.random.ExpFloat64()
	c.schedule(border, func() {
		step := lp.started
		for _, to := range lp.neighbours {
			c.transmit(self, to, true, func() { c.lps[to].frames[self] = step })
		}
	})
	c.schedule(border+lp.pace*c.random.Float64(), func() { lp.finished++; c.advance(self) })
}

func (c *cluster) sameStep() bool {
	return !slices.ContainsFunc(c.lps, func(lp *testLP) bool { return lp.finished != c.lps[0].finished })
}

func (c *cluster) check() error {
	for self, lp := range c.lps {
		step, by, _ := lp.Stop()
		switch {
		case lp.halted == nil:
			return fmt.Errorf("LP %d is stuck after step %d", self, lp.finished)
		case *lp.halted != *c.lps[0].halted:
			return fmt.Errorf("LP %d halted at %v, LP 0 at %v", self, *lp.halted, *c.lps[0].halted)
		case *lp.halted != verdict{step, by}:
			return fmt.Errorf("LP %d halted at %v, then learnt of step %d by %v", self, *lp.halted, step, by)
		}
	}
	return c.err
}

func TestAllLPsHaltAfterTheSameStep(t *testing.T) {
	for _, protocols := range [][]Protocol{{TaSyn}, {GenSyn}, {TaSyn, GenSyn}, {Auto}} {
		for seed := range uint64(500) {
			if err := run(seed, noShortcut, protocols...).check(); err != nil {
				t.Fatalf("%v, seed %d: %v", protocols, seed, err)
			}
		}
	}
}

func TestEveryShortcutMakesLPsDisagree(t *testing.T) {
	for _, c := range []struct {
		p Protocol
		s shortcut
	}{
		{TaSyn, synOwnChannel}, {TaSyn, laterSynIgnored}, {TaSyn, oneStepFewer}, {TaSyn, runningIgnored},
		{GenSyn, noHold}, {GenSyn, runningIgnored},
	} {
		seed := uint64(0)
		for ; run(seed, c.s, c.p).sameStep(); seed++ {
			if seed == 2000 {
				t.Fatalf("%v, %s: the LPs agreed for every seed up to %d", c.p, c.s, seed)
			}
		}
		t.Logf("%v, %s: the LPs disagree at seed %d", c.p, c.s, seed)
	}
}

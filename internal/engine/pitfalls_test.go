package engine_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/lockstep"
	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/wireless"
)

type (
	counter struct{ N uint64 }
	walker  = model.Agent[counter]
)

func count(e engine.Entity) uint64 { return binary.LittleEndian.Uint64(e.State) }

func walkers(space model.Space, n int, init, rule func(*walker)) *model.Model {
	return define(func(w *model.World) {
		w.Space(space)
		kind := model.NewKind[counter](w, "walker")
		kind.Populate(n, init)
		kind.Step(func(a *walker) { a.State.N++; rule(a) })
	})
}

func wantCounts(t *testing.T, w *engine.World, c *lockstep.Cluster, n int, steps uint64) {
	t.Helper()
	all := entities(t, w, c)
	if len(all) != n {
		t.Fatalf("%d entities, want %d", len(all), n)
	}
	for _, e := range all {
		if count(e) != steps {
			t.Fatalf("entity %d has counted %d steps, want %d", e.ID, count(e), steps)
		}
	}
}

func TestUnlimitedStrideLosesNobody(t *testing.T) {
	w := prepare(t, walkers(model.Space{Width: 100, Height: 100, Reach: 2, Stride: model.Unlimited}, 500, nil, (*walker).MoveAnywhere))
	for _, lps := range []int{3, 5, 7, 9} {
		c := start(t, w, lps, engine.Options{})
		advance(t, c, 10)
		wantCounts(t, w, c, 500, 10)
	}
}

func TestAWalkerThatCrossesEveryStepKeepsItsState(t *testing.T) {
	w := prepare(t, walkers(model.Space{Width: 40, Height: 40, Reach: 3, Stride: 1}, 1,
		func(a *walker) { a.MoveTo(20, 0.5) }, func(a *walker) { a.Move(0, float64(1-2*(a.Step()%2))) },
	), "balance.start=strips", "balance.local=off")
	c := start(t, w, 2, engine.Options{})
	for step := range 20 {
		if advance(t, c, 1); c.Engines()[(step+1)%2].Entities() != 1 {
			t.Fatalf("step %d: the walker did not cross", step+1)
		}
	}
	wantCounts(t, w, c, 1, 20)
}

func TestATightClusterSurvivesConstantRebalancing(t *testing.T) {
	w := prepare(t, walkers(model.Space{Width: 60, Height: 60, Reach: 1, Stride: 2}, 200,
		func(a *walker) { a.MoveTo(a.Rand().Between(0, 3), a.Rand().Between(0, 3)) },
		func(a *walker) { a.Move(1.4, 1.4) }))
	alone, many := start(t, w, 1, engine.Options{}), start(t, w, 8, engine.Options{})
	for range 50 {
		advance(t, alone, 1)
		advance(t, many, 1)
		check(t, many.Rebalance(8))
	}
	if wantCounts(t, w, many, 200, 50); many.Digest() != alone.Digest() {
		t.Error("the digests differ")
	}
}

func TestADirectedStarKeepsItsDegrees(t *testing.T) {
	w := prepare(t, define(func(w *model.World) {
		kind := model.NewKind[counter](w, "node")
		kind.Populate(30, nil)
		kind.Network(func(n *model.Network) {
			for leaf := range n.Nodes() {
				n.Link(0, leaf)
			}
		})
		kind.Step(func(a *walker) {
			if a.State.N = uint64(100*len(a.Links()) + len(a.LinksIn())); a.ID() == 29 {
				a.Die()
			}
		})
	}), "input.directed=true", "balance.start=random")
	for _, lps := range []int{1, 3, 5} {
		c := start(t, w, lps, engine.Options{})
		for _, leaves := range []uint64{29, 28} {
			advance(t, c, 1)
			for id, e := range entities(t, w, c) {
				if want := max(100*leaves*(1-min(id, 1)), 1); count(e) != want {
					t.Fatalf("%d LPs: node %d has degrees %d, want %d", lps, id, count(e), want)
				}
			}
		}
	}
}

func TestEmptyLPsAndAnEmptiedWorld(t *testing.T) {
	w := prepare(t, walkers(model.Space{Width: 50, Height: 50, Reach: 2, Stride: 1}, 2, nil, func(a *walker) {
		if a.Wander(); a.Step() == 6 {
			a.Die()
		}
	}))
	c := start(t, w, 5, engine.Options{})
	for _, left := range []int{2, 0, 0} {
		advance(t, c, 4)
		check(t, c.Rebalance(5))
		wantCounts(t, w, c, left, 4)
	}
}

func TestDelayedMessagesArriveInOrder(t *testing.T) {
	const due = 12
	w := prepare(t, define(func(w *model.World) {
		w.Space(model.Space{Width: 50, Height: 50, Stride: 5})
		note := model.NewMessage[uint64](w, model.Anyone)
		kind := model.NewKind[counter](w, "walker")
		kind.Populate(10, nil)
		kind.Step(func(a *walker) {
			for _, l := range note.Inbox(a) {
				a.State.N = a.State.N*31 + uint64(l.From())<<16 + uint64(l.Sent())<<8 + l.Body() + uint64(a.Step())<<32
			}
			if a.Step() <= 5 {
				note.SendAfter(a, 3, due-a.Step(), 0)
				note.SendAfter(a, 3, due-a.Step(), 1)
			}
			a.Move(3, 3)
		})
	}))
	var want uint64
	for i := range uint64(100) {
		want = want*31 + i/10<<16 + (i/2%5+1)<<8 + i%2 + due<<32
	}
	c := start(t, w, 4, engine.Options{})
	advance(t, c, 7)
	check(t, c.Rebalance(7))
	advance(t, c, 10)
	if got := count(entities(t, w, c)[3]); got != want {
		t.Errorf("the messages fold to %x, want %x", got, want)
	}
}

func TestMisuseFailsTheRunAndNamesTheEntity(t *testing.T) {
	var near *model.Message[bool]
	for want, rule := range map[string]func(*walker){
		"beyond the stride":       func(a *walker) { a.Move(0.8, 0); a.Move(0.8, 0) },
		"no position":             func(a *walker) { a.Move(math.NaN(), 0) },
		"(+Inf":                   func(a *walker) { a.MoveTo(math.Inf(1), 0) },
		"model.Unlimited":         func(a *walker) { a.MoveAnywhere() },
		"not in sight":            func(a *walker) { near.Send(a, 1000, true) },
		"cannot take 0 steps":     func(a *walker) { near.SendAfter(a, 7, 0, true) },
		"KeepPrivateBytes":        func(a *walker) { a.SetPrivate([]byte{1}) },
		"no links":                func(a *walker) { a.Links() },
		"boom (at pitfalls_test.": func(*walker) { panic("boom") },
	} {
		w := prepare(t, define(func(w *model.World) {
			w.Space(model.Space{Width: 50, Height: 50, Reach: 2, Stride: 1})
			near = model.NewMessage[bool](w, model.InSight)
			kind := model.NewKind[counter](w, "walker")
			kind.Populate(50, nil)
			kind.Step(func(a *walker) {
				if a.ID() == 7 && a.Step() == 2 {
					rule(a)
				}
			})
		}))
		for _, lps := range []int{1, 4} {
			c := start(t, w, lps, engine.Options{Workers: 2, Clock: realClock()})
			advance(t, c, 1)
			err := c.Step()
			if text := fmt.Sprint(err); !engine.IsFailure(err) || !strings.Contains(text, "step 2: entity 7 (walker)") || !strings.Contains(text, want) {
				t.Errorf("%d LPs: got %v, want a failure with %q", lps, err, want)
			}
		}
	}
}

func TestNewbornsDoNotTakeTheIDsOfAnEarlierRun(t *testing.T) {
	breeders := define(func(w *model.World) {
		kind := model.NewKind[struct{}](w, "breeder")
		kind.Populate(3, nil)
		kind.Step(func(a *model.Agent[struct{}]) { kind.Spawn(a, struct{}{}) })
	})
	var settings []string
	for _, want := range []int{6, 12, 24} {
		w := prepare(t, breeders, settings...)
		c := start(t, w, 2, engine.Options{})
		advance(t, c, 1)
		all, csv := entities(t, w, c), "input.entities=id\n"
		if len(all) != want {
			t.Fatalf("%d entities, want %d", len(all), want)
		}
		for id := range all {
			csv += fmt.Sprintln(id)
		}
		settings = []string{csv}
	}
}

func TestTheEstimateOfMemoryCountsPrivateBytes(t *testing.T) {
	w := prepare(t, wireless.Model, "params.entities=1e6", "params.state_bytes=1e6")
	if got := w.Bytes(); got < 1e12 || got > 1.01e12 {
		t.Errorf("got %d bytes, want a little over 10¹²", got)
	}
}

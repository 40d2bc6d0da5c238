package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/model"
)

// awkward returns coordinates at which rounding could put an entity on the wrong side.
func awkward(side, reach float64) []float64 {
	return []float64{0, math.Nextafter(0, 1), side, math.Nextafter(side, 0), side / 2, min(reach, side), side - min(reach, side)}
}

func TestNeighboursEqualBruteForce(t *testing.T) {
	for _, seed := range seeds(80) {
		r := rand.New(rand.NewPCG(seed, 1))
		space := model.Space{Width: 10 + 40*r.Float64(), Height: 10 + 40*r.Float64(), Bounded: r.IntN(3) == 0, Stride: 1}
		space.Reach = []float64{0.5 + 4*r.Float64(), 2.5, min(space.Width, space.Height) / 2}[r.IntN(3)]
		var csv strings.Builder
		csv.WriteString("x,y\n")
		for _, x := range awkward(space.Width, space.Reach) {
			for _, y := range awkward(space.Height, space.Reach) {
				fmt.Fprintf(&csv, "%v,%v\n%v,%v\n", x, y, r.Float64()*space.Width, r.Float64()*space.Height)
			}
		}
		var lock sync.Mutex
		seen := map[uint64][]uint64{}
		w := prepare(t, define(func(w *model.World) {
			w.Space(space)
			model.NewKind[struct{}](w, "dot").Step(func(a *model.Agent[struct{}]) {
				var ids []uint64
				for _, n := range a.Neighbours() {
					ids = append(ids, uint64(n.ID()))
				}
				a.Wander()
				lock.Lock()
				defer lock.Unlock()
				seen[uint64(a.ID())] = slices.Sorted(slices.Values(ids))
			})
		}), "input.entities="+csv.String(), "balance.start="+pick(r, "strips", "blocks"), "balance.placement="+pick(r, "territory", "free"))
		lps := []int{1, 2, 3, 5, 9}[r.IntN(5)]
		c := start(t, w, lps, engine.Options{Workers: 1 + r.IntN(3)})
		for step := range 3 {
			before := entities(t, w, c)
			advance(t, c, 1)
			for id, e := range before {
				if want := bruteForce(space, e, before); !slices.Equal(seen[id], want) {
					t.Fatalf("seed %d, %+v, %d LPs, step %d: %+v sees %v, want %v", seed, space, lps, step+1, e, seen[id], want)
				}
			}
		}
	}
}

func bruteForce(s model.Space, e engine.Entity, all map[uint64]engine.Entity) (ids []uint64) {
	apart := func(a, b, side float64) float64 {
		if s.Bounded {
			return a - b
		}
		return min(math.Abs(a-b), side-math.Abs(a-b))
	}
	for id, other := range all {
		dx, dy := apart(other.X, e.X, s.Width), apart(other.Y, e.Y, s.Height)
		if id != e.ID && float64(dx*dx)+float64(dy*dy) < s.Reach*s.Reach {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

func TestWorkersThatSortTogetherKeepTheOrder(t *testing.T) {
	m := medley{Space: true, Lifecycle: true, Width: 300, Height: 200, Reach: 2, Stride: 3, Entities: 30000, Phases: 1}
	alone := start(t, prepare(t, define(m.declare)), 1, engine.Options{})
	together := start(t, prepare(t, define(m.declare)), 1, engine.Options{Workers: 3, Clock: realClock()})
	advance(t, alone, 4)
	advance(t, together, 4)
	if alone.Digest() != together.Digest() {
		t.Error("three workers give another digest than one")
	}
}

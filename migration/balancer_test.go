package migration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var even = Measures{Compute: time.Millisecond, Entities: 1000}

// joining returns a unit that deals mostly with a partner on LP to, nearly as
// much with LPs 0 to 3, and not at all with its own.
func joining(b *Balancer, id uint64, to int, partner uint64) Candidate {
	contacts := []Contact{{LP: to, Count: 10, Partner: partner}}
	for lp := range 4 {
		if lp != to && lp != b.self {
			contacts = append(contacts, Contact{LP: lp, Count: 9})
		}
	}
	wish, _ := b.Observe(new(Window), 1, contacts)
	return Candidate{Unit: id, Wish: wish, Entities: 1, Cost: time.Microsecond}
}

func TestDeals(t *testing.T) {
	type want struct {
		unit     uint64
		from, to int
		partner  uint64
	}
	plain, maha, symmetric := Config{Factor: 1}, Config{Factor: 1, MAHA: true}, Config{Factor: 1, Symmetric: true}
	tests := []struct {
		name   string
		config Config
		wants  []want
		moves  string // unit>LP, over four steps
	}{
		{"symmetric needs a taker", symmetric, []want{{1, 0, 1, 9}}, ""},
		{"symmetric trades one for one", symmetric, []want{{2, 0, 1, 9}, {1, 0, 1, 9}, {3, 1, 0, 9}}, "1>1 3>0 "},
		{"no neighbour, no move", plain, []want{{1, 0, 7, 9}}, ""},
		{"partners pass each other without MAHA", plain, []want{{1, 0, 1, 2}, {2, 1, 0, 1}}, "1>1 2>0 "},
		{"only one of a pair moves", maha, []want{{1, 0, 1, 2}, {2, 1, 0, 1}}, "2>0 "},
		{"a partner that is coming is awaited", maha, []want{{1, 0, 1, 2}, {2, 1, 0, 9}}, "2>0 "},
		{"straight to the third LP", maha, []want{{1, 0, 1, 2}, {2, 1, 2, 9}}, "2>2 1>2 "},
		{"a chain", maha, []want{{1, 0, 1, 2}, {2, 1, 2, 3}, {3, 2, 3, 9}}, "3>3 1>3 2>3 "},
		{"a cycle", maha, []want{{5, 0, 1, 2}, {2, 1, 2, 3}, {3, 2, 0, 5}}, "5>1 3>1 "},
		{"a chain into a cycle", maha, []want{{1, 0, 1, 3}, {3, 1, 2, 2}, {2, 2, 1, 3}}, "1>2 3>2 "},
	}
	for _, test := range tests {
		var balancers []*Balancer
		for lp := range 4 {
			balancers = append(balancers, New(test.config, lp))
		}
		candidates := make([][]Candidate, 4)
		for _, w := range test.wants {
			candidates[w.from] = append(candidates[w.from], joining(balancers[w.from], w.unit, w.to, w.partner))
		}
		got := ""
		for step := range int64(4) {
			for _, move := range slices.Concat(exchange(t, step+1, balancers, candidates, []Measures{even, even, even, even})...) {
				got += fmt.Sprintf("%d>%d ", move.Unit, move.To)
			}
			clear(candidates)
		}
		if got != test.moves {
			t.Errorf("%s: moves %q, want %q", test.name, got, test.moves)
		}
	}
}

// stampede has every unit of LP 0 deal with LP 1 alone.
func stampede(t *testing.T, units int, cost, overhead time.Duration, shuffle bool) *cluster {
	k := newCluster(t, Config{Factor: 1}, 2, units, 1)
	order := make([]int, units)
	for i := range k.units {
		k.units[i].host, order[i] = i%2, i
	}
	if shuffle {
		order = rand.New(rand.NewPCG(1, 2)).Perm(units)
	}
	for range 100 {
		for _, i := range order {
			k.compute(Candidate{Unit: uint64(i), Entities: 1, Cost: cost}, []Contact{{}, {Count: 1}})
		}
		k.measures[0].Compute += overhead
		k.measures[1].Compute += time.Millisecond
		k.endStep()
	}
	return k
}

func TestNoLPSwallowsAnother(t *testing.T) {
	if hosted := stampede(t, 1000, 100*time.Microsecond, time.Millisecond, false).hosted(); hosted[0] < 485 {
		t.Errorf("LPs host %v", hosted)
	}
	if hosted := stampede(t, 1000, time.Nanosecond, time.Millisecond, false).hosted(); hosted[0] < 200 {
		t.Errorf("with nearly free entities, LPs host %v", hosted)
	}
}

func TestTheLastUnitStays(t *testing.T) {
	if hosted := stampede(t, 100, time.Microsecond, time.Second, false).hosted(); hosted[0] != 1 {
		t.Errorf("LPs host %v, want one unit left on the very slow one", hosted)
	}
}

func TestOrderOfCandidatesIsImmaterial(t *testing.T) {
	a, b := stampede(t, 200, 100*time.Microsecond, 5*time.Millisecond, false), stampede(t, 200, 100*time.Microsecond, 5*time.Millisecond, true)
	if a.moves == 0 || !slices.EqualFunc(a.units, b.units, func(x, y unit) bool { return x.host == y.host }) {
		t.Errorf("%d moves in order and %d shuffled gave different hosts", a.moves, b.moves)
	}
}

func TestNeighboursMayGrow(t *testing.T) {
	c := Config{Factor: 1, Symmetric: true}
	a, b := New(c, 2), New(c, 0)
	a.Propose(1, nil, even, []int{3})
	a.Settle(1, []int{3}, []Offer{{}})
	a.Propose(2, []Candidate{joining(a, 1, 0, 9)}, even, []int{3, 0})
	offers := b.Propose(2, []Candidate{joining(b, 2, 2, 9)}, even, []int{2})
	if moves := a.Settle(2, []int{3, 0}, []Offer{{}, offers[0]}); !slices.Equal(moves, []Move{{1, 0}}) {
		t.Errorf("moves %v over the new link", moves)
	}
}

func TestLoadWakesTheWatch(t *testing.T) {
	balancers := []*Balancer{New(Config{}, 0), New(Config{}, 1)}
	measures, step := []Measures{even, even}, int64(0)
	play := func(steps int) {
		for range steps {
			step++
			exchange(t, step, balancers, make([][]Candidate, 2), measures)
		}
	}
	play(600)
	if balancers[0].Watching(step + 1) {
		t.Fatal("still watching after 600 idle steps")
	}
	measures[0].Compute *= 2
	play(10)
	if slow, fast := balancers[0].Watching(step+1), balancers[1].Watching(step+1); !slow || fast {
		t.Errorf("the slow LP watches: %v; the fast one: %v", slow, fast)
	}
}

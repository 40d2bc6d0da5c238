package migration

import "testing"

func TestWindows(t *testing.T) {
	type observation struct {
		step          int64
		local, remote int
		want          bool
	}
	tests := []struct {
		name    string
		config  Config
		arrived int64
		script  []observation
	}{
		{"the ratio must exceed MF", Config{Factor: 2}, 0, []observation{{1, 2, 4, false}, {2, 0, 1, true}}},
		{"steps forgets by age", Config{Factor: 1, Window: 3}, 0,
			[]observation{{1, 9, 0, false}, {3, 0, 1, false}, {4, 0, 1, true}}},
		{"interactions forgets by number", Config{Heuristic: Interactions, Factor: 1, Window: 4}, 0,
			[]observation{{1, 9, 0, false}, {100, 0, 3, false}, {101, 0, 1, true}}},
		{"lazy waits for half a window", Config{Heuristic: Lazy, Factor: 1, Window: 6}, 0,
			[]observation{{1, 0, 2, false}, {2, 0, 1, true}, {3, 0, 2, false}, {4, 0, 1, true}}},
		{"MT holds a newcomer", Config{Factor: 1, Cooldown: 10}, 5, []observation{{14, 0, 5, false}, {15, 0, 5, true}}},
		{"step numbers pass 2³²", Config{Factor: 1, Window: 3}, 0,
			[]observation{{1<<32 - 1, 9, 0, false}, {1<<32 + 1, 0, 1, false}, {1<<32 + 2, 0, 1, true}}},
	}
	for _, test := range tests {
		b := New(test.config, 0)
		var w Window
		if test.arrived > 0 {
			b.Observe(&w, 1, []Contact{{LP: 0, Count: 1000}})
			w.Arrived(test.arrived)
		}
		for _, o := range test.script {
			wish, got := b.Observe(&w, o.step, []Contact{{LP: 0, Count: o.local}, {LP: 1, Count: o.remote}})
			if got != o.want || got && wish.To != 1 {
				t.Errorf("%s: step %d gave %v, to LP %d", test.name, o.step, got, wish.To)
			}
		}
	}
}

func TestWishesForTheBusiestLP(t *testing.T) {
	contacts := []Contact{{LP: 3, Count: 5}, {LP: 0, Count: 2}, {LP: 2, Count: 5}, {LP: 1, Count: 4}}
	if wish, ok := New(Config{Factor: 1.2}, 0).Observe(new(Window), 1, contacts); !ok || wish.To != 2 {
		t.Errorf("got %v, to LP %d; want LP 2, the lower of the two busiest", ok, wish.To)
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	for _, c := range []Config{{Factor: 1}, {Heuristic: Lazy, Factor: 1}, {Factor: 1, Window: 1 << 20}} {
		b, contacts := New(c, 0), []Contact{{LP: 0, Count: 1}, {LP: 1, Count: 2}}
		var w Window
		var step int64
		// AllocsPerRun warms up with one run, in which the window fills.
		allocations := testing.AllocsPerRun(1, func() {
			for range 2 * recordsMax {
				step++
				b.Observe(&w, step, contacts)
			}
		})
		if allocations > 0 {
			t.Errorf("%+v: %v allocations", c, allocations)
		}
	}
}

func TestAnchoredUnitsAreShedOnlyFromTheEdge(t *testing.T) {
	for _, c := range []struct {
		anchored bool
		abroad   int
		want     bool
	}{{false, 1, true}, {true, 1, false}, {true, 3, true}} {
		b := New(Config{Anchored: c.anchored}, 0)
		b.links = []link{{lp: 1, shedding: true}}
		if _, got := b.Observe(new(Window), 1, []Contact{{LP: 0, Count: 6}, {LP: 1, Count: c.abroad}}); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestTilesNeedAStrongerPull(t *testing.T) {
	for _, c := range []struct {
		tiles  bool
		abroad int
		want   bool
	}{{false, 150, true}, {true, 150, false}, {true, 300, true}} {
		b := New(Config{Tiles: c.tiles}, 0)
		b.tuner.trafficBytes = 1000
		if _, got := b.Observe(new(Window), 1, []Contact{{LP: 0, Count: 100}, {LP: 1, Count: c.abroad}}); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

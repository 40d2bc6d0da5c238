package migration

import (
	"math"
	"testing"
	"time"
)

// hotspot replays a costly disc that drifts over a torus of tiles, cut into strips.
type hotspot struct {
	lps, steps int
	work       time.Duration // extra, for an entity in the disc
	slow       bool          // LP 0 runs at half speed
}

const tilesAcross = 40

type hotspotResult struct {
	*cluster
	elapsed, ideal time.Duration // the slowest LP's time and the mean, summed over steps
	border         int           // tile sides between LPs: the most in any step
	drift          int           // the furthest that an LP's entities strayed from its start
	watched        int           // steps, summed over LPs
}

func (h hotspot) run(t *testing.T, c Config) hotspotResult {
	const side, radius, drift, n = 1000, 150, 0.5, tilesAcross
	k := newCluster(t, c, h.lps, n*n, 1)
	r := hotspotResult{cluster: k}
	entities, start := make([]int, n*n), make([]int, h.lps)
	for i := range k.units {
		k.units[i].host = i % n * h.lps / n
		entities[i] = 50 + k.random.IntN(25)
		start[k.units[i].host] += entities[i]
	}
	contacts := make([]Contact, h.lps)
	for step := range h.steps {
		centre, border := 250+drift*float64(step), 0
		for i, u := range k.units {
			x, y := i%n, i/n
			clear(contacts)
			for d, count := range [9]int{1, 30, 1, 30, 0, 30, 1, 30, 1} {
				j := (y+d/3-1+n)%n*n + (x+d%3-1+n)%n
				contact := &contacts[k.units[j].host]
				contact.Count += count + k.random.IntN(count/2+1)
				if count > 1 {
					contact.Partner = uint64(j)
					if k.units[j].host < u.host {
						border++
					}
				}
			}
			cost := 200 * time.Nanosecond
			if math.Hypot(around((float64(x)+0.5)*side/n-centre, side), around((float64(y)+0.5)*side/n-centre, side)) < radius {
				cost += h.work
			}
			if h.slow && u.host == 0 {
				cost *= 2
			}
			k.compute(Candidate{Unit: uint64(i), Entities: entities[i], Cost: cost * time.Duration(entities[i]), Bytes: 40 * entities[i]}, contacts)
		}
		var slowest time.Duration
		for lp := range k.measures {
			m := &k.measures[lp]
			m.FrameBytes = 10 * int(m.Remote)
			m.Exchange = 20*time.Microsecond + 2*time.Duration(m.FrameBytes)
			slowest = max(slowest, m.Compute)
			r.ideal += m.Compute / time.Duration(h.lps)
			r.drift = max(r.drift, m.Entities-start[lp], start[lp]-m.Entities)
			if k.balancers[lp].Watching(k.step) {
				r.watched++
			}
		}
		r.elapsed += slowest
		r.border = max(r.border, border)
		k.jitter(0.1)
		k.endStep()
	}
	t.Logf("%+v %+v: %.2f times the ideal, %d moves, border %d, drift %d, watched %d, tiles %v",
		h, c, float64(r.elapsed)/float64(r.ideal), k.moves, r.border, r.drift, r.watched, k.hosted())
	return r
}

func TestHotspotIsShared(t *testing.T) {
	for _, lps := range []int{2, 4} {
		h := hotspot{lps: lps, steps: 400, work: 7 * time.Microsecond}
		static := h.run(t, Config{Factor: math.Inf(1), Symmetric: true})
		for _, c := range []Config{{Cooldown: 10}, {Cooldown: 10, Heuristic: Lazy, MAHA: true}} {
			r := h.run(t, c)
			if speedup := float64(static.elapsed) / float64(r.elapsed); speedup < 1.4 {
				t.Errorf("%d LPs, %+v: %.2f times as fast as static strips, want 1.4", lps, c, speedup)
			}
			if r.border > 2*static.border {
				t.Errorf("%d LPs, %+v: the border grew from %d to %d", lps, c, static.border, r.border)
			}
		}
	}
}

func TestEvenTilesStayPutAndUnwatched(t *testing.T) {
	h := hotspot{lps: 4, steps: 600}
	r := h.run(t, Config{Cooldown: 10})
	if r.moves != 0 || r.watched > h.lps*h.steps/4 {
		t.Errorf("%d moves and %d steps watched in an even run", r.moves, r.watched)
	}
}

func TestHalfSpeedShedsTilesAndSettles(t *testing.T) {
	r := hotspot{lps: 2, steps: 300, slow: true}.run(t, Config{Cooldown: 10})
	hosted := r.hosted()
	if share := float64(hosted[0]) / float64(hosted[1]); share < 0.45 || share > 0.55 {
		t.Errorf("LPs host %v tiles", hosted)
	}
	if needed := tilesAcross*tilesAcross/2 - hosted[0]; r.moves > needed*5/4 {
		t.Errorf("%d moves to shed %d tiles", r.moves, needed)
	}
}

func TestSymmetricTilesDoNotDrift(t *testing.T) {
	// So low a factor keeps every border tile restless.
	r := hotspot{lps: 2, steps: 300}.run(t, Config{Factor: 0.1, Cooldown: 10, Symmetric: true})
	if r.moves < 1000 || r.drift >= 75 {
		t.Errorf("after %d moves an LP strayed by %d entities, want less than a tile", r.moves, r.drift)
	}
}

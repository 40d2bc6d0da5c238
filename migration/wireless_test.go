package migration

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// wireless replays GAIA's benchmark, at its density, from a random placement.
type wireless struct {
	entities, lps, steps     int
	messageBytes, stateBytes int
	slow                     bool // LP 0 runs at half speed
	seed                     uint64
}

var smallWireless = wireless{entities: 1600, lps: 4, steps: 400, messageBytes: 1, seed: 1}

func around(offset, side float64) float64 {
	switch {
	case offset > side/2:
		return offset - side
	case offset < -side/2:
		return offset + side
	}
	return offset
}

func (w wireless) run(tb testing.TB, c Config) *cluster {
	const reach, speed, send, recordBytes = 250, 11, 0.2, 24
	type walker struct{ x, y, toX, toY float64 }
	k := newCluster(tb, c, w.lps, w.entities, w.seed)
	random := rand.New(rand.NewPCG(w.seed, 1))
	side := 100 * math.Sqrt(float64(w.entities))
	place := func() float64 { return side * random.Float64() }
	walkers := make([]walker, w.entities)
	for i := range walkers {
		walkers[i] = walker{place(), place(), place(), place()}
		k.units[i].host = i % w.lps
	}
	across := int(side / reach)
	cell := func(v float64) int { return min(int(v/side*float64(across)), across-1) }
	cells := make([][]int, across*across)
	contacts, nearest := make([]Contact, w.lps), make([]float64, w.lps)

	for range w.steps {
		for i := range cells {
			cells[i] = cells[i][:0]
		}
		for i := range walkers {
			p := &walkers[i]
			dx, dy := around(p.toX-p.x, side), around(p.toY-p.y, side)
			if d := math.Sqrt(dx*dx + dy*dy); d <= speed {
				*p = walker{p.toX, p.toY, place(), place()}
			} else {
				p.x = around(p.x+dx*speed/d-side/2, side) + side/2
				p.y = around(p.y+dy*speed/d-side/2, side) + side/2
			}
			at := cell(p.y)*across + cell(p.x)
			cells[at] = append(cells[at], i)
		}
		for i, p := range walkers {
			clear(contacts)
			sends := random.Float64() < send
			for n := 0; sends && n < 9; n++ {
				for _, j := range cells[(cell(p.y)+n/3-1+across)%across*across+(cell(p.x)+n%3-1+across)%across] {
					dx, dy := around(walkers[j].x-p.x, side), around(walkers[j].y-p.y, side)
					if d, lp := dx*dx+dy*dy, k.units[j].host; j != i && d < reach*reach {
						if contacts[lp].Count++; contacts[lp].Count == 1 || d < nearest[lp] {
							contacts[lp].Partner, nearest[lp] = uint64(j), d
						}
					}
				}
			}
			cost := time.Microsecond
			if w.slow && k.units[i].host == 0 {
				cost *= 2
			}
			k.compute(Candidate{Unit: uint64(i), Entities: 1, Cost: cost, Bytes: 2*recordBytes + w.stateBytes}, contacts)
		}
		for lp := range k.measures {
			m := &k.measures[lp]
			m.FrameBytes = int(m.Remote) * (recordBytes + w.messageBytes)
			m.Exchange = 20*time.Microsecond + 8*time.Duration(m.FrameBytes)
		}
		k.jitter(0.1)
		k.endStep()
	}
	return k
}

func TestWirelessClusters(t *testing.T) {
	for _, heuristic := range []Heuristic{Steps, Interactions, Lazy} {
		for variant := range 4 {
			c := Config{Heuristic: heuristic, Factor: 1.2, Cooldown: 10, Symmetric: variant&1 != 0, MAHA: variant&2 != 0}
			k := smallWireless.run(t, c)
			t.Logf("%+v: LCR %.3f, %d moves, hosted %v", c, k.lcr(), k.moves, k.hosted())
			if k.lcr() < 0.7 {
				t.Errorf("%+v: LCR %.3f, want at least 0.7", c, k.lcr())
			}
			tolerance := 60
			if c.Symmetric {
				tolerance = 0
			}
			if hosted := k.hosted(); slices.Max(hosted)-slices.Min(hosted) > tolerance {
				t.Errorf("%+v: LPs host %v", c, hosted)
			}
		}
	}
}

func TestHalfSpeedGetsHalfAShare(t *testing.T) {
	w := smallWireless
	w.slow = true
	hosted := w.run(t, Config{Cooldown: 10}).hosted()
	share := float64(hosted[0]) / (float64(w.entities-hosted[0]) / 3)
	t.Logf("hosted %v", hosted)
	if share < 0.44 || share > 0.56 {
		t.Errorf("LPs host %v: the slow one has %.2f of a share", hosted, share)
	}
}

func TestSelfTuningWeighsBytes(t *testing.T) {
	heavy, chatty := smallWireless, smallWireless
	heavy.stateBytes, chatty.messageBytes = 80000, 1024
	k := heavy.run(t, Config{Cooldown: 10})
	t.Logf("heavy entities: %d moves", k.moves)
	if k.moves > heavy.entities/100 {
		t.Errorf("%d heavy entities moved", k.moves)
	}
	k = chatty.run(t, Config{Cooldown: 10})
	t.Logf("large messages: LCR %.3f, %d moves", k.lcr(), k.moves)
	if k.lcr() < 0.7 {
		t.Errorf("LCR %.3f with large messages, want at least 0.7", k.lcr())
	}
}

// BenchmarkWireless replays the published experiment at full size.
func BenchmarkWireless(b *testing.B) {
	policies := []struct {
		name string
		Config
	}{
		{"steps", Config{Factor: 1.2, Cooldown: 10, Symmetric: true}},
		{"lazy", Config{Heuristic: Lazy, Factor: 1.2, Cooldown: 10, Symmetric: true}},
		{"maha", Config{Heuristic: Lazy, Factor: 1.2, Cooldown: 10, Symmetric: true, MAHA: true}},
		{"default", Config{Cooldown: 10}},
	}
	for _, lps := range []int{4, 8} {
		for _, policy := range policies {
			b.Run(fmt.Sprintf("%d/%s", lps, policy.name), func(b *testing.B) {
				for b.Loop() {
					k := wireless{entities: 10000, lps: lps, steps: 3600, messageBytes: 1, seed: 1}.run(b, policy.Config)
					b.ReportMetric(100*k.lcr(), "LCR%")
					b.ReportMetric(float64(k.moves), "migrations")
					b.ReportMetric(float64(slices.Max(k.hosted())), "fullest")
				}
			})
		}
	}
}

package migration

import (
	"math"
	"slices"
	"time"
)

const (
	loadSmoothing = 0.25
	// Shedding starts above the dead band and ends below the settled band,
	// both shares of the two LPs' mean load.
	deadBand    = 0.10
	settledBand = 0.03
	gapMin      = 20 * time.Microsecond // a smaller gap is not worth a move
	// A gap must last this long before it is believed; longer if moves are dear.
	patienceStepsMin = 5
	patienceStepsMax = 200
)

// load estimates an LP's compute time per step, in nanoseconds, as it will be
// once every settled move has been carried out. Counting moves at once is what
// stops the same gap from being levelled again while they are in transit.
type load struct {
	smooth   float64
	noise    float64    // the typical jump from one step to the next
	recent   [5]float64 // their median ignores a step or two of interference
	samples  int
	entities int
	shifts   []shift // settled, but not yet seen in the measures
}

type shift struct{ step, nanoseconds int64 }

func (l *load) level() int64 { return max(1, bounded(int64(l.smooth))) }

func (l *load) measure(step int64, m Measures) {
	l.entities = m.Entities
	l.shifts = slices.DeleteFunc(l.shifts, func(s shift) bool { return step > s.step+transitSteps })
	sample := float64(m.Compute)
	if m.Compute <= 0 {
		sample = float64(m.Entities) // with no clock, all entities weigh the same
	}
	for _, s := range l.shifts {
		sample += float64(s.nanoseconds)
	}
	l.recent[l.samples%len(l.recent)] = sample
	l.samples++

	sorted, n := l.recent, min(l.samples, len(l.recent))
	slices.Sort(sorted[:n])
	median := sorted[(n-1)/2]
	if l.samples <= len(l.recent) {
		l.smooth = median // the first steps of an epoch are often slow
	}
	l.smooth += loadSmoothing * (median - l.smooth)
	spread := (sorted[(n-1)*3/4] - sorted[(n-1)/4]) / 2
	l.noise += loadSmoothing / 4 * (spread - l.noise)
}

func (l *load) shift(step, nanoseconds int64) {
	if nanoseconds == 0 {
		return
	}
	l.shifts = append(l.shifts, shift{step, nanoseconds})
	l.smooth += float64(nanoseconds)
	for i := range l.recent {
		l.recent[i] += float64(nanoseconds)
	}
}

// judgeLoad decides whether there is load to shed to a neighbour.
func (b *Balancer) judgeLoad(l *link) {
	if b.config.Symmetric || l.load == 0 {
		return
	}
	own := b.load.level()
	gap, mean := float64(own-l.load), float64(own+l.load)/2
	switch {
	case gap < max(settledBand*mean, float64(gapMin)):
		l.slowSteps, l.shedding = 0, false
	case gap > deadBand*mean+2*b.load.noise:
		l.slowSteps++
	default:
		l.slowSteps = 0
	}
	// Wait until the gap has wasted about as much time as closing it would take.
	payback := b.tuner.entityMoveCost() * float64(b.load.entities) / float64(own)
	if float64(l.slowSteps) >= min(max(payback, patienceStepsMin), patienceStepsMax) {
		l.shedding = true
	}
	l.sent.shedding = l.shedding
}

// fan is the number of neighbours among which load is in effect flowing: all
// the gaps, counted in units of the widest.
func (b *Balancer) fan() int64 {
	sum, widest := 0.0, 0.0
	for i := range b.links {
		if l := &b.links[i]; l.load > 0 {
			gap := math.Abs(float64(b.load.level() - l.load))
			sum, widest = sum+gap, max(widest, gap)
		}
	}
	if widest == 0 {
		return int64(max(1, len(b.links)))
	}
	return int64(math.Round(sum / widest))
}

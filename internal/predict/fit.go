package predict

import (
	"math"
	"slices"

	"github.com/starling-sim/starling/loadbalance"
)

// A trial is what was measured with the world cut in one way.
type trial struct {
	shares []share
	// busy is by step and LP.
	busy [][]float64
	// sent is the bytes of all frames, by step.
	sent []float64
	// By round, over all steps and LPs: the bytes, and the time spent on the interior.
	bytes, interior []float64
}

// totals returns the busy time of all LPs together, by step.
func (t *trial) totals() (totals []float64) {
	for _, lps := range t.busy {
		totals = append(totals, sum(lps))
	}
	return totals
}

// withoutFirst is the times of all LPs but the first.
func (t *trial) withoutFirst() *trial {
	rest := &trial{shares: t.shares[1:]}
	for _, lps := range t.busy {
		rest.busy = append(rest.busy, lps[1:])
	}
	return rest
}

func (t *trial) whole() (all share) {
	for _, s := range t.shares {
		all.area += s.area
		all.interior += s.interior
		all.border += s.border
		all.far += s.far
		all.frames += s.frames
	}
	return all
}

// fit takes the trial of one LP, and trials of the same steps, or the first of them,
// on several: over the whole world, and over a part.
func (f *Fit) fit(alone *trial, divided []*trial, part *trial) {
	f.Steps, f.alone = len(alone.busy), mean(alone.totals())
	f.fitRounds(divided)
	f.fitOverheads(alone, append(slices.Clone(divided), part))
	f.computeShape = divided[0].scatter().Shape
	f.sendShape = loadbalance.FitGamma(divided[0].sent).Shape
}

func (f *Fit) fitRounds(trials []*trial) {
	for round := range trials[0].bytes {
		var shapes [][]float64
		var bytes []float64
		var hidden, interior float64
		for _, t := range trials {
			all, steps := t.whole(), float64(len(t.busy))
			shapes = append(shapes, []float64{float64(all.frames), all.border, all.far})
			bytes = append(bytes, t.bytes[round]/steps)
			hidden, interior = hidden+t.interior[round]/steps, interior+all.interior
		}
		size := leastSquares(shapes, bytes)
		r := roundFit{perFrame: size[0], perBorder: size[1], perFar: size[2]}
		if interior > 0 {
			r.interior = min(hidden/interior, f.alone)
		}
		f.rounds = append(f.rounds, r)
	}
}

// fitOverheads explains what LPs took beyond their area's part of one LP's time.
func (f *Fit) fitOverheads(alone *trial, trials []*trial) {
	var causes [][]float64
	var excess []float64
	whole := alone.totals()
	for _, t := range trials {
		all, times := t.whole(), t.totals()
		// Noise grows with the time measured, so small LPs say most about fixed costs.
		weight := 1 / max(mean(times), 1e-9)
		bytes := 0.0
		for _, r := range f.rounds {
			bytes += r.bytes(all)
		}
		causes = append(causes, []float64{weight * (float64(len(t.shares)) - all.area), weight * float64(all.frames), weight * bytes})
		for step := range times {
			times[step] -= whole[step] * all.area
		}
		slices.Sort(times) // A median keeps out the moments when the machine was busy.
		excess = append(excess, weight*times[len(times)/2])
	}
	cost := leastSquares(causes, excess)
	f.perLP, f.perFrame, f.perByte = cost[0], cost[1], cost[2]
}

// scatter fits how LPs vary against each other. What slows all of them in one step,
// or one of them in all steps, is taken out: the first makes nobody wait, and
// balancing cures the second.
func (t *trial) scatter() loadbalance.Gamma {
	lps := len(t.shares)
	byLP, byStep := make([]float64, lps), t.totals()
	for _, busy := range t.busy {
		for lp, seconds := range busy {
			byLP[lp] += seconds
		}
	}
	var ratios []float64
	all := sum(byLP)
	for step, busy := range t.busy {
		for lp, seconds := range busy {
			ratios = append(ratios, seconds*all/(byLP[lp]*byStep[step]))
		}
	}
	g := loadbalance.FitGamma(ratios)
	g.Shape *= float64(lps-1) / float64(lps) // Dividing by the step's total hid that much of the variance.
	return g
}

// leastSquares returns the weights, none negative, with which each row best adds
// up to its target. It improves one weight at a time.
func leastSquares(rows [][]float64, targets []float64) []float64 {
	const sweepsMax, precision = 1_000_000, 1e-10
	weights, missing := make([]float64, len(rows[0])), slices.Clone(targets)
	for sweep, moved := 0, true; moved && sweep < sweepsMax; sweep++ {
		moved = false
		for j := range weights {
			var along, norm float64
			for i, row := range rows {
				along += row[j] * missing[i]
				norm += row[j] * row[j]
			}
			if norm == 0 {
				continue
			}
			change := max(along/norm, -weights[j])
			weights[j] += change
			moved = moved || math.Abs(change) > precision*weights[j]
			for i, row := range rows {
				missing[i] -= change * row[j]
			}
		}
	}
	return weights
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

func mean(values []float64) float64 { return sum(values) / float64(len(values)) }

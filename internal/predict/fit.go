package predict

import (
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

func (t *trial) whole() (all share) {
	for _, s := range t.shares {
		all.interior += s.interior
		all.border += s.border
		all.far += s.far
		all.frames += s.frames
	}
	return all
}

// fit takes the trial of one LP, and trials of the same steps, or the first of them, on several.
func (f *Fit) fit(alone *trial, divided []*trial) {
	f.Steps = len(alone.busy)
	totals := alone.totals()
	f.alone = mean(totals)

	var causes, shapes [][]float64
	var excess []float64
	var interior float64
	for _, t := range divided {
		all := t.whole()
		shapes = append(shapes, []float64{float64(all.frames), all.border, all.far})
		causes = append(causes, []float64{float64(len(t.shares) - 1), float64(all.frames), mean(t.sent)})
		// The excess may be small, and a median keeps a busy moment of the machine out of it.
		differences := t.totals()
		for step := range differences {
			differences[step] -= totals[step]
		}
		slices.Sort(differences)
		excess = append(excess, differences[len(differences)/2])
		interior += all.interior
	}
	cost := leastSquares(causes, excess, 3)
	f.perLP, f.perFrame, f.perByte = cost[0], cost[1], cost[2]

	for round := range divided[0].bytes {
		var bytes []float64
		hidden := 0.0
		for _, t := range divided {
			steps := float64(len(t.busy))
			bytes = append(bytes, t.bytes[round]/steps)
			hidden += t.interior[round] / steps
		}
		size := leastSquares(shapes, bytes, 3)
		r := roundFit{perFrame: size[0], perBorder: size[1], perFar: size[2]}
		if interior > 0 {
			r.interior = min(hidden/interior, f.alone)
		}
		f.rounds = append(f.rounds, r)
	}
	f.computeShape = divided[0].scatter().Shape
	f.sendShape = loadbalance.FitGamma(divided[0].sent).Shape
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

// leastSquares returns the n weights, none negative, with which each row best adds
// up to its target. It improves one weight at a time.
func leastSquares(rows [][]float64, targets []float64, n int) []float64 {
	const sweeps = 10_000
	weights, missing := make([]float64, n), slices.Clone(targets)
	for range sweeps {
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

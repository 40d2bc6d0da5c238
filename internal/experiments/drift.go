package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/starling-sim/starling/internal/simnet"
)

const (
	// regionSide is in tiles, and so bounds how evenly a stop can share the load out.
	regionSide = 12
	// regionWeight makes a step about 30 ms, beside which a stop is nearly free, as in the paper.
	regionWeight = 2000
	driftPerStep = 0.01
)

// driftingLoads returns, for each step, the load of each region. All start at 1.
func driftingLoads(regions, steps int, seed uint64) [][]float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	loads := [][]float64{slices.Repeat([]float64{1}, regions)}
	for step := range steps {
		next := slices.Clone(loads[step])
		for i := range next {
			next[i] *= 1 + driftPerStep*float64(2*random.IntN(2)-1)
		}
		loads = append(loads, next)
	}
	return loads
}

// drift runs across × across LPs, each of which starts with one region.
func drift(across, steps, seeds int) (*table, error) {
	// measure returns the means over the seeds.
	measure := func(settings string) (seconds, stops float64, err error) {
		for seed := range uint64(seeds) {
			loads := driftingLoads(across*across, steps, seed+1)
			o := lan(across*across, func(x, y float64, step int64) float64 {
				return regionWeight * loads[step][int(y)/regionSide*across+int(x)/regionSide]
			})
			r, err := simnet.Run(o, toml("model='lattice' params.side=%d steps=%d balance.start='blocks' balance.local='off' %s",
				across*regionSide, steps, settings))
			if err != nil {
				return 0, 0, err
			}
			seconds, stops = seconds+r.Summary.StepSeconds, stops+float64(len(r.Summary.Stops))
		}
		return seconds / float64(seeds), stops / float64(seeds), nil
	}
	unbalanced, _, err := measure("balance.global='off'")
	if err != nil {
		return nil, err
	}
	t := &table{columns: []column{
		{"TaSyn", "%.1f%%"}, {"published", "%.1f%%"}, {"stops", "%.1f"}, {"GenSyn", "%.1f%%"}, {"published", "%.1f%%"}, {"stops", "%.1f"},
	}}
	for _, v := range []struct {
		divisor   float64
		published [2]float64
	}{{2, [2]float64{7.4, 7.6}}, {4, [2]float64{13.2, 13.5}}, {8, [2]float64{14.5, 14.9}}, {16, [2]float64{14.9, 15.1}}} {
		var figures []float64
		for i, protocol := range []string{"tasyn", "gensyn"} {
			seconds, stops, err := measure(fmt.Sprintf("balance.global='%s' balance.threshold=%g", protocol, 1/v.divisor))
			if err != nil {
				return nil, err
			}
			figures = append(figures, -change(unbalanced, seconds), v.published[i], stops)
		}
		t.add(fmt.Sprintf("θ = 1/%g", v.divisor), figures...)
	}
	return t, nil
}

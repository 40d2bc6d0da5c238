package loadbalance

import (
	"math"
	"math/rand/v2"
	"slices"
)

// shapeMax stands for samples that do not vary, and keeps every fit finite.
const shapeMax = 1e6

// Gamma is a distribution of times, in any one unit. Its variance is Mean²/Shape, except that
// a Shape of zero means a constant.
type Gamma struct{ Mean, Shape float64 }

// FitGamma returns the distribution with the samples' mean and variance.
func FitGamma(samples []float64) Gamma {
	var m moments
	for _, x := range samples {
		if x == measured(x) {
			m.add(x)
		}
	}
	if m.variance() == 0 {
		return Gamma{Mean: m.mean, Shape: shapeMax}
	}
	return Gamma{Mean: m.mean, Shape: min(m.mean*m.mean/m.variance(), shapeMax)}
}

// Link is the time that a frame takes to come from a neighbour.
type Link struct {
	From int
	Send Gamma
}

// Cluster lists, for each LP, its compute time for a step and the links into it.
type Cluster struct {
	Compute []Gamma
	Links   [][]Link
}

// Predict returns the mean time of a step over a run of so many steps. In each, an LP waits for
// its own last step and for every neighbour's frame, then computes.
func Predict(c Cluster, steps int, seed uint64) float64 {
	if len(c.Compute) == 0 || steps < 1 {
		return 0
	}
	random := rand.New(rand.NewPCG(seed, 0))
	ended, next := make([]float64, len(c.Compute)), make([]float64, len(c.Compute))
	for range steps {
		copy(next, ended)
		for lp, links := range c.Links {
			for _, link := range links {
				next[lp] = max(next[lp], ended[link.From]+link.Send.draw(random))
			}
		}
		for lp, compute := range c.Compute {
			ended[lp] = next[lp] + compute.draw(random)
		}
	}
	return slices.Max(ended) / float64(steps)
}

func (g Gamma) draw(random *rand.Rand) float64 {
	mean := measured(g.Mean)
	if mean == 0 || measured(g.Shape) == 0 {
		return mean
	}
	return unitGamma(g.Shape, random) * mean / g.Shape
}

// unitGamma draws from a Gamma distribution of scale 1 by Marsaglia and Tsang's method.
func unitGamma(shape float64, random *rand.Rand) float64 {
	if shape < 1 {
		return unitGamma(shape+1, random) * math.Pow(random.Float64(), 1/shape)
	}
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		x := random.NormFloat64()
		root := 1 + c*x
		if root <= 0 {
			continue
		}
		v, u := root*root*root, random.Float64()
		if u < 1-0.0331*x*x*x*x || math.Log(u) < x*x/2+d*(1-v+math.Log(v)) {
			return d * v
		}
	}
}

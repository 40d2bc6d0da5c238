package loadbalance

import (
	"math"
	"math/rand/v2"
	"testing"
)

func gridCluster(cols, rows int, compute, side, corner float64) Cluster {
	c := Cluster{Links: make([][]Link, cols*rows)}
	for lp := range c.Links {
		c.Compute = append(c.Compute, Gamma{compute, 25})
		col, row := lp%cols, lp/cols
		for y := max(row-1, 0); y <= min(row+1, rows-1); y++ {
			for x := max(col-1, 0); x <= min(col+1, cols-1); x++ {
				if x != col && y != row {
					c.Links[lp] = append(c.Links[lp], Link{y*cols + x, Gamma{corner, 25}})
				} else if x != col || y != row {
					c.Links[lp] = append(c.Links[lp], Link{y*cols + x, Gamma{side, 25}})
				}
			}
		}
	}
	return c
}

func TestPredictMatchesKnownLayouts(t *testing.T) {
	for _, c := range []struct {
		name    string
		cluster Cluster
		want    float64
	}{
		{"4 strips", gridCluster(1, 4, 89.78, 90.79, 0), 195},
		{"9 strips", gridCluster(1, 9, 39.69, 89.38, 0), 146},
		{"2 by 2", gridCluster(2, 2, 88.65, 45.63, 4.40), 149},
		{"3 by 3", gridCluster(3, 3, 40.48, 30.99, 4.30), 82},
		{"one steady LP", Cluster{Compute: []Gamma{{Mean: 7}}}, 7},
		{"no LP", Cluster{}, 0},
	} {
		got := Predict(c.cluster, 5000, 1)
		t.Logf("%s, seed 1: %.1f", c.name, got)
		if !(math.Abs(got-c.want) <= 0.02*c.want) {
			t.Errorf("%s: got %g, want %g", c.name, got, c.want)
		}
	}
}

func TestFitGammaRecoversWhatWasDrawn(t *testing.T) {
	random, samples := rand.New(rand.NewPCG(1, 0)), make([]float64, 100_000)
	for _, want := range []Gamma{{3, 0.5}, {90, 25}} {
		for i := range samples {
			samples[i] = want.draw(random)
		}
		if got := FitGamma(samples); !(math.Abs(got.Mean/want.Mean-1) < 0.02 && math.Abs(got.Shape/want.Shape-1) < 0.05) {
			t.Errorf("seed 1: got %v, want %v", got, want)
		}
	}
	if got := FitGamma([]float64{2, math.NaN(), 2, -1}); got != (Gamma{2, shapeMax}) {
		t.Errorf("steady samples gave %v", got)
	}
}

func BenchmarkPredict(b *testing.B) {
	c := gridCluster(100, 100, 40, 30, 4)
	for b.Loop() {
		Predict(c, 200, 1)
	}
}

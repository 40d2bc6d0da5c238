package loadbalance

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func milliseconds(ms float64) time.Duration { return time.Duration(ms * float64(time.Millisecond)) }

// trial runs eight LPs that all wait for the slowest. A stop evens out their loads, which start
// at 1 ms. All times are in milliseconds.
type trial struct {
	steps               int
	threshold, stopCost float64
	drift, noise        float64 // fractions of a load: lasting, and for one step
	latency             float64
	jumpEvery           int // steps between doublings of one LP's load
}

func (tr trial) run(seed uint64) (total float64, stops []int) {
	random := rand.New(rand.NewPCG(seed, 0))
	load, compute := equalShares(8), make([]float64, 8)
	var triggers []*Trigger
	for range load {
		triggers = append(triggers, NewTrigger(tr.threshold))
	}
	for step := 1; step <= tr.steps; step++ {
		if tr.jumpEvery > 0 && step%tr.jumpEvery == 0 {
			load[0] *= 2
		}
		for lp := range load {
			load[lp] *= 1 + tr.drift*float64(2*random.IntN(2)-1)
			compute[lp] = load[lp] * (1 + tr.noise*random.ExpFloat64())
		}
		took, asked := slices.Max(compute)+tr.latency, false
		total += took
		for lp, trigger := range triggers {
			asked = trigger.Observe(milliseconds(compute[lp]), milliseconds(took-compute[lp])) || asked
		}
		if asked {
			total, stops = total+tr.stopCost, append(stops, step)
			load = slices.Repeat([]float64{sum(load) / 8}, 8)
			for _, trigger := range triggers {
				trigger.Stopped(milliseconds(tr.stopCost))
			}
		}
	}
	return total, stops
}

func TestUselessStopsDieOut(t *testing.T) {
	for _, tr := range []trial{{latency: 1}, {noise: 0.1}, {noise: 1}, {latency: 0.3, noise: 0.3}} {
		for _, tr.stopCost = range []float64{0, 1, 20} {
			for seed := range uint64(10) {
				tr.steps, tr.threshold = 10_000, 0.125
				total, stops := tr.run(seed)
				if share := float64(len(stops)) * tr.stopCost / total; share > 0.01 || len(stops) > tr.steps/100 {
					t.Errorf("%+v, seed %d: %d stops took %.1f%% of the run", tr, seed, len(stops), 100*share)
				}
			}
		}
	}
}

func TestFreeStopsFollowADriftingLoad(t *testing.T) {
	total := func(threshold float64) (all float64) {
		for seed := range uint64(50) {
			one, _ := trial{steps: 200, threshold: threshold, drift: 0.01}.run(seed)
			all += one
		}
		return all
	}
	never, previous := total(1e9), 0.0
	for _, threshold := range []float64{0.5, 0.25, 0.125, 0.0625} {
		saved := 1 - total(threshold)/never
		t.Logf("seeds 0 to 49, threshold %g: saved %.1f%%", threshold, 100*saved)
		if saved <= previous {
			t.Errorf("threshold %g saved no more than twice that", threshold)
		}
		previous = saved
	}
	if previous < 0.08 {
		t.Errorf("the lowest threshold saved %.1f%%, want at least 8%%", 100*previous)
	}
}

func TestRealImbalanceCutsThroughBackOff(t *testing.T) {
	_, stops := trial{steps: 5500, threshold: 0.125, stopCost: 5, latency: 0.5, noise: 0.02, jumpEvery: 1000}.run(1)
	for jump := 1000; jump <= 5000; jump += 1000 {
		if i, _ := slices.BinarySearch(stops, jump); i == len(stops) || stops[i] > jump+100 {
			t.Errorf("seed 1: no stop soon after step %d among %v", jump, stops)
		}
	}
}

func TestTriggerWaitsUntilAStopCouldPay(t *testing.T) {
	trigger := NewTrigger(0.125)
	trigger.Stopped(milliseconds(100))
	for step := 1; step <= 101; step++ {
		if got := trigger.Observe(milliseconds(1), milliseconds(1)); got != (step == 101) {
			t.Fatalf("step %d: got %v", step, got)
		}
	}
}

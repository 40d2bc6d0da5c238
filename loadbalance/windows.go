package loadbalance

import (
	"fmt"
	"time"
)

// windowSpreadMin is the fraction of the mean cost by which the costs' standard deviation, or
// the dearest window's excess, moves borders. Among many windows the deviation hides one dear one.
const windowSpreadMin = 0.05

// Windows gives each worker a contiguous window of an LP's entities, and moves the borders
// until the windows cost the same.
type Windows struct {
	borders, previous []float64
}

// NewWindows returns equal windows for at least one worker.
func NewWindows(workers int) *Windows {
	workers = max(workers, 1)
	w := &Windows{borders: make([]float64, workers+1), previous: make([]float64, workers+1)}
	for i := range w.borders {
		w.borders[i] = float64(i) / float64(workers)
	}
	return w
}

// Borders returns fractions that ascend from 0 to 1; worker i takes the entities between
// borders i and i+1. The slice is for reading only, and Adjust changes it.
func (w *Windows) Borders() []float64 { return w.borders }

// Adjust takes each window's cost in the last step. It aims each at a cost part of the way to
// the mean: the smaller a part, the more the dearest window stands out, since its cost is then
// unlikely to be spread evenly within it.
func (w *Windows) Adjust(cost []time.Duration) {
	workers := len(w.borders) - 1
	if len(cost) != workers {
		panic(fmt.Sprintf("loadbalance: %d costs for %d windows", len(cost), workers))
	}
	costOf := func(i int) float64 { return float64(max(cost[i], 0)) }
	var costs moments
	dearest := 0.0
	for i := range cost {
		costs.add(costOf(i))
		dearest = max(dearest, costOf(i))
	}
	if max(costs.deviation(), dearest-costs.mean) <= windowSpreadMin*costs.mean {
		return
	}
	copy(w.previous, w.borders)
	old, before, target := 0, 0.0, 0.0 // before is the cost of the windows before old
	for i := range workers - 1 {
		target += costOf(i) + (costs.mean-costOf(i))*costs.mean/dearest
		for old < workers-1 && before+costOf(old) < target {
			before += costOf(old)
			old++
		}
		width := w.previous[old+1] - w.previous[old]
		w.borders[i+1] = min(w.previous[old]+width*(target-before)/costOf(old), w.previous[old+1])
	}
}

package modeltest

import (
	"fmt"
	"strings"
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/lockstep"
)

// layout is one way to divide a run.
type layout struct {
	// lps are the numbers of LPs in turn, for equal stretches with a rebalance between.
	lps      []int
	workers  int
	settings []string
}

func layoutsFor(w *engine.World) []layout {
	placements := []string{"balance.placement=territory", "balance.placement=free"}
	if w.Space == nil {
		placements = placements[1:]
	} else if len(w.Layers) > 0 || w.Space.OnePerCell {
		placements = placements[:1]
	}
	first, last := placements[0], placements[len(placements)-1]
	// Eager settings, so that even a short run migrates.
	eager := []string{"balance.factor=0.5", "balance.cooldown=2", "balance.window=2"}
	return []layout{
		{[]int{2, 2}, 1, []string{first, "balance.start=strips", "balance.local=off"}},
		{[]int{4}, 1, append([]string{last, "balance.start=random", "balance.local=steps"}, eager...)},
		{[]int{9, 5, 9}, 1, append([]string{first, "balance.start=blocks", "balance.local=lazy"}, eager...)},
		// Last, so that what the others can name is named before it becomes a data race.
		{[]int{1, 3}, 3, []string{last, "balance.local=off"}},
	}
}

func (l layout) String() string { return l.describe(l.lps[0]) }

func (l layout) describe(lps int) string {
	return fmt.Sprintf("%s with %s (%s)", count(lps, "LP"), count(l.workers, "worker"), strings.Join(l.settings[:min(2, len(l.settings))], ", "))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// run is a layout under way.
type run struct {
	layout  layout
	world   *engine.World
	cluster *lockstep.Cluster
	stretch int
	row     []float64 // of the latest step
}

func (r *run) String() string { return r.layout.describe(r.layout.lps[r.stretch]) }

func (t trial) start(l layout) (r *run, err error) {
	r = &run{layout: l}
	options := engine.Options{Workers: l.workers}
	if l.workers > 1 { // Workers run at once only in real time.
		began := time.Now()
		options.Clock = func() time.Duration { return time.Since(began) }
	}
	// Each LP declares the model for itself, as a daemon does.
	r.cluster, err = lockstep.NewApart(func() (w *engine.World, err error) {
		r.world, err = t.prepare(l.settings)
		return r.world, err
	}, l.lps[0], options)
	return r, err
}

// advance brings the run to a step from the one before. It starts at step 0.
func (r *run) advance(step, steps int) (err error) {
	if step == 0 {
		return nil
	}
	if stretch := (step - 1) * len(r.layout.lps) / steps; stretch != r.stretch {
		r.stretch = stretch
		if err := r.cluster.Rebalance(r.layout.lps[stretch]); err != nil {
			return err
		}
	}
	if err := r.cluster.Step(); err != nil {
		return err
	}
	r.row, err = r.cluster.Row()
	return err
}

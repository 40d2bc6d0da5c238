// Package modeltest runs a model inside a test, with no daemon and no network.
//
// [Check] proves that a model gives one answer: it runs it on several layouts side
// by side, and names the first step and entity that differ. That is how a shared
// variable, a map iteration or a stray random number comes to light. [Run] runs one
// layout only. Both return the final state and the series, for a test to look at.
//
// Settings are those of a scenario, as --set takes them: "seed=2",
// "params.entities=500", "input.network=testdata/ring.csv". Paths are relative to
// the working directory. Every layout holds the whole world, so keep it small.
package modeltest

import (
	"fmt"
	"io"
	"os"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/scenario"
	"github.com/starling-sim/starling/model"
)

// Run runs a model for some steps on one LP with one worker.
func Run(m *model.Model, steps int, settings ...string) (*Result, error) {
	return trial{m, steps, settings}.run(false)
}

// Check is like [Run], but also runs the model on 2 to 9 LPs and on several workers,
// under each placement that it allows, through migration and rebalances. It returns
// an error as soon as one of those differs from the single LP.
func Check(m *model.Model, steps int, settings ...string) (*Result, error) {
	return trial{m, steps, settings}.run(true)
}

type trial struct {
	model    *model.Model
	steps    int
	settings []string
}

// prepare declares the model afresh. The caller's settings outrank a layout's.
func (t trial) prepare(layout []string) (*engine.World, error) {
	models := engine.Models{(*engine.Model)(t.model)}
	name := models[0].Name()
	overrides := append([]string{"model=" + name, fmt.Sprint("steps=", t.steps)}, layout...)
	s, err := scenario.Parse(name, nil, append(overrides, t.settings...), models.Catalog())
	if err != nil {
		return nil, err
	}
	return models.Prepare(s, func(path string) (io.ReadCloser, error) { return os.Open(path) })
}

func (t trial) run(compare bool) (*Result, error) {
	if err := (engine.Models{(*engine.Model)(t.model)}).Check(); err != nil {
		return nil, err
	}
	single, err := t.start(layout{lps: []int{1}, workers: 1})
	if err != nil {
		return nil, err
	}
	var rivals []*rival
	if compare {
		for _, l := range layoutsFor(single.world) {
			r, err := t.start(l)
			if err != nil {
				return nil, fmt.Errorf("on %v: %w", l, err)
			}
			rivals = append(rivals, &rival{run: r})
		}
	}
	var rows [][]float64
	for step := 0; step <= t.steps; step++ {
		if err := single.advance(step, t.steps); err != nil {
			return nil, err
		}
		if step > 0 {
			rows = append(rows, single.row)
		}
		if !compare {
			continue
		}
		digest := single.cluster.Digest()
		for _, r := range rivals {
			if err := r.advance(step, t.steps); err != nil {
				return nil, fmt.Errorf("only on %v: %w", r.run, err)
			}
			if err := r.compare(single, digest, step, step == t.steps); err != nil {
				return nil, err
			}
		}
	}
	final, err := single.state()
	if err != nil {
		return nil, err
	}
	return &Result{final, rows}, nil
}

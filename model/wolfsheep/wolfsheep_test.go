package wolfsheep

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/modeltest"
)

func TestOneAnswer(t *testing.T) {
	result, err := modeltest.Check(Model, 60, "params.side=50", "params.sheep=250", "params.wolves=125")
	if err != nil {
		t.Fatal(err)
	}
	for kind, statistic := range map[string]string{"sheep": "sheep", "wolf": "wolves"} {
		animals := modeltest.Entities[animal](result, kind)
		if reported := result.Series(statistic)[59]; reported != float64(len(animals)) || reported == 0 {
			t.Errorf("%d %s, reported as %v", len(animals), statistic, reported)
		}
		for _, a := range animals {
			if a.State.Energy <= 0 {
				t.Fatalf("%s %+v lives without energy", kind, a)
			}
		}
	}
}

// crowd returns a function that runs a crowded world of animals too fat to starve.
// Breeding keeps energy, so the rest of its change is all meals.
func crowd(t *testing.T, sheep, wolves int) func(steps int) *modeltest.Result {
	r, text := rand.New(rand.NewPCG(1, 2)), "kind,x,y,energy\n"
	for i := range sheep + wolves {
		kind := "sheep"
		if i >= sheep {
			kind = "wolf"
		}
		text += fmt.Sprintf("%s,%d,%d,1024\n", kind, r.IntN(16), r.IntN(16))
	}
	path := filepath.Join(t.TempDir(), "animals.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return func(steps int) *modeltest.Result {
		result, err := modeltest.Check(Model, steps, "params.side=16", "input.entities="+path)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
}

// gain returns the energy that a kind ate in the step between two results.
func gain(before, after *modeltest.Result, kind string) (energy float64) {
	for _, a := range modeltest.Entities[animal](before, kind) {
		energy -= a.State.Energy - 1
	}
	for _, a := range modeltest.Entities[animal](after, kind) {
		energy += a.State.Energy
	}
	return energy
}

func TestNoGrassIsEatenTwice(t *testing.T) {
	at := crowd(t, 700, 0)
	before := at(0)
	for step := 1; step <= 3; step++ {
		after, grazed := at(step), 0.0
		was := modeltest.Cells[tuft](before, "grass")
		for y, row := range modeltest.Cells[tuft](after, "grass") {
			for x, c := range row {
				if c.GrownIn == regrowSteps && was[y][x].GrownIn <= 1 {
					grazed++
				} else if c.GrownIn != max(was[y][x].GrownIn, 1)-1 {
					t.Fatalf("step %d: grass at (%d, %d) went from %v to %v", step, x, y, was[y][x], c)
				}
			}
		}
		if got := gain(before, after, "sheep"); got != grassEnergy*grazed || grazed == 0 {
			t.Fatalf("step %d: sheep gained %v from %v tufts", step, got, grazed)
		}
		before = after
	}
}

func TestNoSheepIsEatenTwice(t *testing.T) {
	at := crowd(t, 700, 400)
	before := at(0)
	for step := 1; step <= 3; step++ {
		after, gone := at(step), map[model.ID]bool{}
		for _, s := range modeltest.Entities[animal](before, "sheep") {
			gone[s.ID] = true
		}
		for _, s := range modeltest.Entities[animal](after, "sheep") {
			delete(gone, s.ID)
		}
		if got := gain(before, after, "wolf"); got != float64(sheepEnergy*len(gone)) || len(gone) == 0 {
			t.Fatalf("step %d: wolves gained %v from %d sheep", step, got, len(gone))
		}
		before = after
	}
}

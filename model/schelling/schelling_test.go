package schelling

import (
	"math"
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

var small = []string{"params.side=40", "params.entities=1280"}

func TestOneAnswerAndContentmentRises(t *testing.T) {
	result, err := modeltest.Check(Model, 45, small...)
	if err != nil {
		t.Fatal(err)
	}
	if content := result.Series("content"); content[44] < content[0]+200 {
		t.Errorf("contentment went from %v to %v", content[0], content[44])
	}
}

func TestOnlyTheUnhappyMoveAndOnlyToEmptyCells(t *testing.T) {
	var before []modeltest.Entity[agent]
	var taken map[[2]float64]bool
	for step := range 6 {
		result, err := modeltest.Run(Model, step, small...)
		if err != nil {
			t.Fatal(err)
		}
		after, moves := modeltest.Entities[agent](result, "agent"), 0
		for i, a := range before {
			alike := -1
			for _, other := range before {
				if other.State.Group == a.State.Group && max(math.Abs(other.X-a.X), math.Abs(other.Y-a.Y)) <= 2 {
					alike++
				}
			}
			moved := after[i].X != a.X || after[i].Y != a.Y
			if after[i].State.Content != (alike >= 8) || moved && (alike >= 8 || taken[[2]float64{after[i].X, after[i].Y}]) {
				t.Fatalf("step %d: %+v, with %d of its own in sight, became %+v", step, a, alike, after[i])
			}
			if moved {
				moves++
			}
		}
		before, taken = after, map[[2]float64]bool{}
		for _, a := range after {
			taken[[2]float64{a.X, a.Y}] = true
		}
		if len(after) != 1280 || len(taken) != 1280 || step > 0 && moves == 0 {
			t.Fatalf("step %d: %d agents on %d cells, after %d moves", step, len(after), len(taken), moves)
		}
	}
}

package flock

import (
	"math"
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

func TestOneAnswer(t *testing.T) {
	result, err := modeltest.Check(Model, 60, "params.entities=1500")
	if err != nil {
		t.Fatal(err)
	}
	if alignment := result.Series("alignment"); alignment[59] <= alignment[0] {
		t.Errorf("alignment went from %v to %v", alignment[0], alignment[59])
	}
}

func TestAStepEqualsBruteForce(t *testing.T) {
	const side = 101.5
	at := func(step int) []modeltest.Entity[bird] {
		result, err := modeltest.Run(Model, step, "params.entities=400", "params.side=101.5", "params.speed=1.5")
		if err != nil {
			t.Fatal(err)
		}
		return modeltest.Entities[bird](result, "bird")
	}
	before, after := at(20), at(21)
	if len(before) != 400 || len(after) != 400 {
		t.Fatalf("%d birds, then %d", len(before), len(after))
	}
	// Vectors are complex numbers here.
	offset := func(from, to modeltest.Entity[bird]) complex128 {
		return complex(math.Remainder(to.X-from.X, side), math.Remainder(to.Y-from.Y, side))
	}
	velocity := func(b modeltest.Entity[bird]) complex128 { return complex(b.State.Vx, b.State.Vy) }
	length := func(v complex128) float64 { return math.Hypot(real(v), imag(v)) }
	for i, b := range before {
		var cohere, separate, match, count complex128
		for j, other := range before {
			if d := offset(b, other); j != i && length(d) < 15 {
				cohere, match, count = cohere+d, match+velocity(other), count+1
				if length(d) < 1 {
					separate -= d
				}
			}
		}
		want := velocity(b)
		if count != 0 {
			want += (0.03*cohere + 0.015*separate + 0.05*match) / count
		}
		want /= complex(length(want), 0)
		if length(velocity(after[i])-want) > 1e-12 || length(offset(b, after[i])-1.5*want) > 1e-12 {
			t.Fatalf("%+v became %+v, but should fly along %v", b, after[i], want)
		}
	}
}

package hotspot

import (
	"math"
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

func TestOneAnswer(t *testing.T) {
	if _, err := modeltest.Check(Model, 45, "params.entities=2000", "params.side=140", "params.radius=25", "params.drift=3", "params.work=20"); err != nil {
		t.Fatal(err)
	}
}

func TestOnlyThoseInTheDiscWork(t *testing.T) {
	const side, centre = 100, 250 + 9*7
	at := func(step int) []modeltest.Entity[walker] {
		result, err := modeltest.Run(Model, step, "params.entities=600", "params.side=100", "params.radius=20", "params.drift=7", "params.work=3")
		if err != nil {
			t.Fatal(err)
		}
		return modeltest.Entities[walker](result, "walker")
	}
	distance := func(w modeltest.Entity[walker], x, y float64) float64 {
		return math.Hypot(math.Remainder(x-w.X, side), math.Remainder(y-w.Y, side))
	}
	before, after, workers := at(9), at(10), 0
	for i, w := range before {
		neighbours := -1
		for _, other := range before {
			if distance(w, other.X, other.Y) < 5 {
				neighbours++
			}
		}
		inside, worked := distance(w, centre, centre) < 20, after[i].State.Hash != w.State.Hash
		if inside != worked || after[i].State.Neighbours != neighbours || distance(w, after[i].X, after[i].Y) > 1+1e-12 {
			t.Fatalf("%+v became %+v; it has %d neighbours, and inside is %v", w, after[i], neighbours, inside)
		}
		if worked {
			workers++
		}
	}
	if workers == 0 {
		t.Error("nobody worked")
	}
}

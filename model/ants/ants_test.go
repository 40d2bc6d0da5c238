package ants

import (
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

// census counts the items of each class, on the ground and carried.
func census(r *modeltest.Result) (all heap, carried int) {
	for _, row := range modeltest.Cells[heap](r, "ground") {
		for _, h := range row {
			for class, n := range h.Items {
				all.Items[class] += n
			}
		}
	}
	for _, a := range modeltest.Entities[ant](r, "ant") {
		if a.State.Laden {
			all.Items[a.State.Class]++
			carried++
		}
	}
	return all, carried
}

// Items are scarce, so that ants often reach for the same one.
func TestOneAnswerKeepsEveryItem(t *testing.T) {
	settings := []string{"params.side=24", "params.entities=2500", "params.items=1200", "params.classes=5"}
	start, err := modeltest.Run(Model, 0, settings...)
	if err != nil {
		t.Fatal(err)
	}
	end, err := modeltest.Check(Model, 45, settings...)
	if err != nil {
		t.Fatal(err)
	}
	for step, items := range end.Series("items") {
		if items != 1200 {
			t.Fatalf("step %d: %v items", step+1, items)
		}
	}
	want, _ := census(start)
	if got, carried := census(end); got != want || carried == 0 || want.Items[4] == 0 || want.Items[5] != 0 {
		t.Errorf("the classes went from %v to %v, with %d items carried", want, got, carried)
	}
}

func TestEntropyFalls(t *testing.T) {
	result, err := modeltest.Run(Model, 600, "params.side=20", "params.entities=2000")
	if err != nil {
		t.Fatal(err)
	}
	if entropy := result.Series("entropy"); entropy[0] < 1.3 || entropy[599] > entropy[0]/2 {
		t.Errorf("entropy went from %v to %v", entropy[0], entropy[599])
	}
}

package wireless

import (
	"math"
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

func TestOneAnswer(t *testing.T) {
	result, err := modeltest.Check(Model, 60, "params.entities=1000", "params.side=3200", "params.message_bytes=21", "params.state_bytes=50")
	if err != nil {
		t.Fatal(err)
	}
	var sent, received, kept float64
	for i, n := range result.Series("received") {
		sent, received = sent+result.Series("sent")[i], received+n
	}
	for _, d := range modeltest.Entities[device](result, "device") {
		kept += float64(d.State.Received)
	}
	// The number sent is binomial, with a deviation of 98.
	if math.Abs(sent-12000) > 500 || received == 0 || kept != received {
		t.Errorf("%v sent and %v received, of which devices count %v", sent, received, kept)
	}
}

// When all send, a device hears in each step from those in range two steps before.
func TestReceivedEqualsBruteForce(t *testing.T) {
	const side, steps = 2000, 8
	at := func(step int) []modeltest.Entity[device] {
		result, err := modeltest.Run(Model, step, "params.entities=300", "params.side=2000", "params.send=1", "params.speed=200")
		if err != nil {
			t.Fatal(err)
		}
		return modeltest.Entities[device](result, "device")
	}
	distance := func(x, y, toX, toY float64) float64 {
		return math.Hypot(math.Remainder(toX-x, side), math.Remainder(toY-y, side))
	}
	want := make([]uint64, 300)
	for step := range steps - 1 {
		devices, next := at(step), at(step+1)
		for i, d := range devices {
			for j, other := range devices {
				if j != i && distance(d.X, d.Y, other.X, other.Y) < 250 {
					want[i]++
				}
			}
			before, after := distance(d.X, d.Y, d.State.GoalX, d.State.GoalY), distance(next[i].X, next[i].Y, d.State.GoalX, d.State.GoalY)
			if math.Abs(after-max(before-200, 0)) > 1e-9 {
				t.Fatalf("step %d: device %d was %v from its goal, and is now %v", step+1, i, before, after)
			}
		}
	}
	for i, d := range at(steps) {
		if d.State.Received != want[i] {
			t.Fatalf("device %d received %d, want %d", i, d.State.Received, want[i])
		}
	}
}

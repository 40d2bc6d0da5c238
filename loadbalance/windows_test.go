package loadbalance

import (
	"math"
	"slices"
	"testing"
	"time"
)

func TestWindowsMoveByTheRule(t *testing.T) {
	for _, c := range []struct {
		cost []time.Duration
		want float64
	}{
		{[]time.Duration{104, 96}, 0.5},
		{[]time.Duration{0, 0}, 0.5},
		{[]time.Duration{300, 100}, 0.5 * (300 - 100*200.0/300) / 300},
		{[]time.Duration{0, 100}, 0.625},
	} {
		w := NewWindows(2)
		w.Adjust(c.cost)
		if got := w.Borders(); got[0] != 0 || got[2] != 1 || !(math.Abs(got[1]-c.want) < 1e-12) {
			t.Errorf("costs %v gave borders %v, want the middle at %g", c.cost, got, c.want)
		}
	}
}

func TestWindowsEvenOutAnUnevenLoad(t *testing.T) {
	w, cost := NewWindows(8), make([]time.Duration, 8)
	for range 20 {
		for i := range cost {
			cost[i] = time.Duration(8e6 * (math.Pow(w.Borders()[i+1], 4) - math.Pow(w.Borders()[i], 4)))
		}
		w.Adjust(cost)
	}
	if slices.Max(cost) > 1.1e6 || !slices.IsSorted(w.Borders()) {
		t.Errorf("costs %v at borders %v, want about 1ms each", cost, w.Borders())
	}
	if n := testing.AllocsPerRun(1, func() { cost[0] *= 2; w.Adjust(cost) }); n > 0 {
		t.Errorf("Adjust allocates %g times", n)
	}
}

func TestOneDearWindowAmongManyShrinks(t *testing.T) {
	w, cost := NewWindows(16), slices.Repeat([]time.Duration{100}, 16)
	cost[0] = 115
	if w.Adjust(cost); w.Borders()[1] >= 1.0/16 {
		t.Errorf("the borders are %v", w.Borders())
	}
}

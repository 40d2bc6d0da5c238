package loadbalance

import (
	"math"
	"slices"
	"testing"
)

func TestShares(t *testing.T) {
	for _, c := range [][2][]float64{
		{{95, 105, 100}, {100, 100, 100}},
		{{100, 50, 110}, {105, 50, 105}},
		{{100, 119, 121}, {100, 120, 120}},
		{{0, 10, math.NaN(), 20, 40, math.Inf(1)}, {20, 10, 20, 20, 40, 20}},
		{{0, -1}, {1, 1}},
	} {
		if got := Shares(c[0]); !slices.Equal(got, c[1]) {
			t.Errorf("Shares(%v) = %v, want %v", c[0], got, c[1])
		}
	}
}

func TestRelabelSwapsOnlyEqualShares(t *testing.T) {
	held := [][]float64{{0, 9, 1}, {1, 2, 7}, {8, 0, 2}}
	for _, c := range []struct {
		held   [][]float64
		shares []float64
		want   []uint16
	}{
		{held, []float64{1, 1, 1}, []uint16{1, 1, 2, 0}},
		{held, []float64{1, 1, 2}, []uint16{1, 1, 0, 2}},
		{held, []float64{1, 2, 3}, []uint16{0, 0, 1, 2}},
		{[][]float64{{0, 0, 0}, {0, 0, 0}, {0, 0, 0}}, []float64{1, 1, 1}, []uint16{0, 0, 1, 2}},
	} {
		parts := []uint16{0, 0, 1, 2}
		if Relabel(parts, c.held, c.shares); !slices.Equal(parts, c.want) {
			t.Errorf("%+v: got %v", c, parts)
		}
	}
}

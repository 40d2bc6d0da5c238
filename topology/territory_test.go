package topology

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheHaloHoldsAllThatAnEntityCanAffect(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		s := Shape{
			Width: float64(20 + r.IntN(900)), Height: float64(20 + r.IntN(900)), Torus: r.IntN(2) == 0, Whole: r.IntN(2) == 0,
			Reach: float64(1+r.IntN(20)) / 2, Stride: float64(r.IntN(20)) / 2, BinsMax: 1 << (4 + r.IntN(14)),
		}
		land := NewTerritory(s)
		shift := func(v, by, size float64) float64 {
			if v += by * float64(r.IntN(3)-1); s.Torus {
				return math.Mod(v+size, size)
			}
			return min(max(v, 0), size)
		}
		for range 200 {
			x, y := float64(r.IntN(int(2*s.Width)))/2, float64(r.IntN(int(2*s.Height)))/2
			seenX, seenY := shift(x, s.Reach, s.Width), shift(y, s.Reach, s.Height)
			tile := land.TileAt(x, y)
			if !slices.Contains(land.AppendAdjacent(nil, tile), int32(land.TileAt(seenX, seenY))) {
				t.Fatalf("seed %d: (%v, %v) sees (%v, %v), in a tile that does not touch its own", seed, x, y, seenX, seenY)
			}
			farX, farY := shift(seenX, s.Stride, s.Width), shift(seenY, s.Stride, s.Height)
			if !slices.Contains(land.AppendHalo(nil, tile), int32(land.TileAt(farX, farY))) {
				t.Fatalf("seed %d: (%v, %v) is outside the halo of (%v, %v)", seed, farX, farY, x, y)
			}
			first, count := land.X.Cover(x, s.Reach+s.Stride)
			first, count = land.X.Within(first, count, land.X.Bin(x))
			if (land.X.Bin(farX)-first+land.X.Bins)%land.X.Bins >= count {
				t.Fatalf("seed %d: %d bins from %d do not cover %v from %v", seed, count, first, farX, x)
			}
		}
	}
}

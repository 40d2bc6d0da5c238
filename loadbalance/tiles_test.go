package loadbalance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func equalShares(parts int) []float64 { return slices.Repeat([]float64{1}, parts) }

func picture(owners []uint16, cols int) string {
	var rows []string
	for row := range slices.Chunk(owners, cols) {
		rows = append(rows, strings.NewReplacer(" ", "", "[", "", "]", "").Replace(fmt.Sprint(row)))
	}
	return strings.Join(rows, " ")
}

func TestLayouts(t *testing.T) {
	for _, c := range [][2]string{
		{picture(Strips(3, 4, 2), 3), "000 000 111 111"},
		{picture(Strips(6, 2, 3), 6), "001122 001122"},
		{picture(Blocks(4, 4, 4), 4), "0011 0011 2233 2233"},
		{picture(Blocks(3, 3, 9), 3), "012 345 678"},
		{picture(Blocks(8, 2, 4), 8), "00112233 00112233"},
		{picture(Bisect(4, 4, make([]float64, 16), equalShares(4)), 4), "0011 0011 2233 2233"},
		{picture(Bisect(3, 3, equalShares(9), []float64{4, 5}), 3), "000 011 111"},
		{picture(Bisect(5, 1, []float64{4, 1, 1, 1, 1}, equalShares(2)), 5), "01111"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestStripsAndBlocksHaveEqualAreas(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {1, 9}, {9, 1}, {5, 7}, {32, 32}} {
		for parts := 1; parts <= 40; parts++ {
			for _, owners := range [][]uint16{Strips(size[0], size[1], parts), Blocks(size[0], size[1], parts)} {
				areas := make([]int, parts)
				for _, part := range owners {
					areas[part]++
				}
				if slices.Max(areas)-slices.Min(areas) > 1 {
					t.Fatalf("%v tiles have areas %v", size, areas)
				}
			}
		}
	}
}

func TestBisectIsWithinOneTile(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		cols, rows, filled := 1+random.IntN(20), 1+random.IntN(20), random.Float64()
		cost, shares := make([]float64, cols*rows), make([]float64, 1+random.IntN(20))
		for i := range cost {
			if random.Float64() < filled {
				cost[i] = random.Float64()
			}
		}
		cost[random.IntN(len(cost))] = math.Pow(10, float64(random.IntN(4)))
		cost = fractions(cost)
		for i := range shares {
			shares[i] = float64(1 + random.IntN(4))
		}
		missing := fractions(shares)
		for i, part := range Bisect(cols, rows, cost, shares) {
			missing[part] -= cost[i]
		}
		if worst := max(slices.Max(missing), -slices.Min(missing)); worst > slices.Max(cost)+1e-6 {
			t.Fatalf("seed %d: a part is out by %g, the dearest tile is %g", seed, worst, slices.Max(cost))
		}
	}
}

func BenchmarkBisect(b *testing.B) {
	cost := equalShares(128 * 128)
	for b.Loop() {
		Bisect(128, 128, cost, equalShares(4))
	}
}

package loadbalance

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

const (
	partsMax = math.MaxUint16 + 1
	// sameSpeedRatio is how far apart measurements of equal machines may fall.
	sameSpeedRatio = 1.2
)

// Shares turns measured speeds into shares. Speeds within 20% of each other all become their
// mean, so that noise moves no load. A missing or zero speed counts as the median.
func Shares(speeds []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Clone(speeds), func(s float64) bool { return measured(s) == 0 })
	if len(sorted) == 0 {
		return slices.Repeat([]float64{1}, len(speeds))
	}
	slices.Sort(sorted)
	levelled := slices.Clone(sorted)
	level(levelled)
	shares := make([]float64, len(speeds))
	for lp, speed := range speeds {
		at := len(sorted) / 2
		if measured(speed) > 0 {
			at, _ = slices.BinarySearch(sorted, speed)
		}
		shares[lp] = levelled[at]
	}
	return shares
}

// level splits sorted speeds at their widest gaps until each group is narrow enough to merge.
func level(speeds []float64) {
	if speeds[len(speeds)-1] <= speeds[0]*sameSpeedRatio {
		mean := sum(speeds) / float64(len(speeds))
		for i := range speeds {
			speeds[i] = mean
		}
		return
	}
	gap := 1
	for i := 2; i < len(speeds); i++ {
		if speeds[i]/speeds[i-1] > speeds[gap]/speeds[gap-1] {
			gap = i
		}
	}
	level(speeds[:gap])
	level(speeds[gap:])
}

// Relabel renames parts in place so that little has to move. held[part][lp] is how much of a
// part an LP holds now, and the largest holdings choose first. A part was cut to fit its share,
// so it goes only to an LP with the same share.
func Relabel(parts []uint16, held [][]float64, shares []float64) {
	type holding struct{ part, lp int }
	var holdings []holding
	for part := range shares {
		for lp := range shares {
			if part == lp || shares[part] == shares[lp] {
				holdings = append(holdings, holding{part, lp})
			}
		}
	}
	slices.SortStableFunc(holdings, func(a, b holding) int {
		return cmp.Compare(measured(held[b.part][b.lp]), measured(held[a.part][a.lp]))
	})
	names := make([]uint16, len(shares))
	named, taken := make([]bool, len(shares)), make([]bool, len(shares))
	for _, h := range holdings {
		if !named[h.part] && !taken[h.lp] {
			names[h.part], named[h.part], taken[h.lp] = uint16(h.lp), true, true
		}
	}
	for i, part := range parts {
		parts[i] = names[part]
	}
}

// measured is x if that is a possible measurement, and otherwise zero.
func measured(x float64) float64 {
	if x > 0 && x <= math.MaxFloat64 {
		return x
	}
	return 0
}

func sum(values []float64) float64 {
	total := 0.0
	for _, v := range values {
		total += measured(v)
	}
	return total
}

// fractions scales values to add up to 1. If none is positive, they become equal.
func fractions(values []float64) []float64 {
	total := measured(sum(values))
	out := make([]float64, len(values))
	for i, v := range values {
		if total > 0 {
			out[i] = measured(v) / total
		} else {
			out[i] = 1 / float64(len(values))
		}
	}
	return out
}

func checkParts(parts int) {
	if parts < 1 || parts > partsMax {
		panic(fmt.Sprintf("loadbalance: %d parts, outside 1 to %d", parts, partsMax))
	}
}

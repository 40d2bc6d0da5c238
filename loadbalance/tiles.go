package loadbalance

import (
	"fmt"
	"math"
)

// emptyCost is the fraction of the whole cost that Bisect spreads evenly over the tiles, so that
// empty land is not free for one part to take.
const emptyCost = 1e-9

// Strips cuts the tiles into horizontal bands, or into vertical ones if only the columns are
// enough to go round. Areas are equal to within a tile, so a border may step in mid-row.
func Strips(cols, rows, parts int) []uint16 {
	checkParts(parts)
	if rows < parts && parts <= cols {
		return banded(cols, rows, parts, 1)
	}
	return banded(cols, rows, parts, parts)
}

// Blocks cuts the tiles into bands of blocks that are as square as possible. Areas are equal to
// within a tile.
func Blocks(cols, rows, parts int) []uint16 {
	checkParts(parts)
	best, shortest := 1, math.Inf(1)
	for bands := 1; bands <= min(parts, rows); bands++ {
		// A band of n blocks is n/parts of the height, and has n-1 borders within it.
		n, fuller := parts/bands, parts%bands
		within := (bands-fuller)*n*(n-1) + fuller*(n+1)*n
		border := float64((bands-1)*cols) + float64(within)*float64(rows)/float64(parts)
		if border < shortest {
			best, shortest = bands, border
		}
	}
	return banded(cols, rows, parts, best)
}

// banded deals tiles out to bands row by row, and within each band to parts column by column.
func banded(cols, rows, parts, bands int) []uint16 {
	owners := make([]uint16, cols*rows)
	tilesBefore := func(part int) int { return (part*len(owners) + parts - 1) / parts }
	for band := range bands {
		first, end := tilesBefore(band*parts/bands), tilesBefore((band+1)*parts/bands)
		dealt := first
		for col := range cols {
			for tile := first/cols*cols + col; tile < end; tile += cols {
				if tile >= first {
					owners[tile] = uint16(dealt * parts / len(owners))
					dealt++
				}
			}
		}
	}
	return owners
}

// Bisect halves the tiles again and again, across the longer side, until there is a part for
// each share. A cut may step in the middle of a row or column, so every part's cost is within
// one tile of its share. Without any cost it shares out the area.
func Bisect(cols, rows int, cost []float64, shares []float64) []uint16 {
	checkParts(len(shares))
	if len(cost) != cols*rows {
		panic(fmt.Sprintf("loadbalance: %d costs for %d by %d tiles", len(cost), cols, rows))
	}
	b := bisection{
		cols: cols, cost: fractions(cost), due: make([]float64, len(shares)+1),
		owners: make([]uint16, len(cost)), spare: make([]tile, 0, len(cost)),
	}
	for part, share := range fractions(shares) {
		b.due[part+1] = b.due[part] + share*(1+emptyCost)
	}
	byRow, byCol := make([]tile, len(cost)), make([]tile, len(cost))
	for row := range rows {
		for col := range cols {
			t := tile{int32(col), int32(row)}
			byRow[row*cols+col], byCol[col*rows+row] = t, t
			b.cost[row*cols+col] += emptyCost / float64(len(cost))
		}
	}
	b.cut(byRow, byCol, 0, len(shares), 0)
	return b.owners
}

type tile struct{ col, row int32 }

type bisection struct {
	cols   int
	cost   []float64
	due    []float64 // the cost due to all parts before each one
	owners []uint16
	spare  []tile
}

func (b *bisection) index(t tile) int { return int(t.row)*b.cols + int(t.col) }

// cut shares a region, listed in both orders, among the parts from first up to end; first owns
// it on entry. Aiming at a running total, of which earlier parts have had given, keeps the
// rounding of one cut from adding to that of the next.
func (b *bisection) cut(byRow, byCol []tile, first, end int, given float64) {
	if end-first == 1 || len(byRow) == 0 {
		return
	}
	along, other := byRow, byCol
	if last := len(byRow) - 1; byCol[last].col-byCol[0].col > byRow[last].row-byRow[0].row {
		along, other = byCol, byRow
	}
	middle := (first + end) / 2
	n, reached := 0, given
	for ; n < len(along); n++ {
		cost := b.cost[b.index(along[n])]
		if reached+cost/2 > b.due[middle] {
			break
		}
		reached += cost
	}
	for _, t := range along[n:] {
		b.owners[b.index(t)] = uint16(middle)
	}
	kept, passed := other[:0], b.spare
	for _, t := range other {
		if int(b.owners[b.index(t)]) == first {
			kept = append(kept, t)
		} else {
			passed = append(passed, t)
		}
	}
	copy(other[n:], passed)
	b.cut(byRow[:n], byCol[:n], first, middle, given)
	b.cut(byRow[n:], byCol[n:], middle, end, reached)
}

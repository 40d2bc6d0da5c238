package predict

import (
	"github.com/starling-sim/starling/loadbalance"
	"github.com/starling-sim/starling/topology"
)

// Layout is a way to cut the territory.
type Layout string

// The layouts.
const (
	Strips Layout = "strips"
	Blocks Layout = "blocks"
)

func (l Layout) owners(t *topology.Territory, lps int) []uint16 {
	if l == Strips {
		return loadbalance.Strips(t.X.Tiles, t.Y.Tiles, lps)
	}
	return loadbalance.Blocks(t.X.Tiles, t.Y.Tiles, lps)
}

// A share is the shape of one LP's part. Its areas are fractions of the world's.
type share struct {
	area float64
	// interior is the area that no other LP has business with.
	interior float64
	// border is the area of other LPs that it mirrors.
	border float64
	// far is what comes to it from other LPs if all of the world moves anywhere. It is
	// zero unless all LPs are linked, and then neighbours are not listed.
	far        float64
	neighbours []int
	// frames is how many it receives in a round.
	frames int
}

func divide(t *topology.Territory, owners []uint16, lps int, allLinked bool) []share {
	held := make([][]int, lps)
	for tile, lp := range owners {
		held[lp] = append(held[lp], tile)
	}
	tileArea := 1 / float64(len(owners))
	shares, linkedTo := make([]share, lps), make([]int, lps)
	var around []int32
	for lp, tiles := range held {
		s := &shares[lp]
		s.area = float64(len(tiles)) * tileArea
		s.border = border(t, owners, tiles) * tileArea
		if allLinked {
			s.far, s.frames = s.area*(1-s.area), lps-1
			continue
		}
		for _, tile := range tiles {
			inside := true
			around = t.AppendHalo(around[:0], tile)
			for _, near := range around {
				other := int(owners[near])
				inside = inside && other == lp
				if other != lp && linkedTo[other] != lp+1 {
					linkedTo[other] = lp + 1
					s.neighbours = append(s.neighbours, other)
				}
			}
			if inside {
				s.interior += tileArea
			}
		}
		if len(s.neighbours) == 0 && lps > 1 {
			s.neighbours = []int{(lp + 1) % lps} // Even an LP that holds nothing has a link.
		}
		s.frames = len(s.neighbours)
	}
	return shares
}

// border returns, in tiles, the area of others that lies within one bin of some tiles.
func border(t *topology.Territory, owners []uint16, tiles []int) (area float64) {
	cols := t.X.Tiles
	binWidth, binHeight := float64(cols)/float64(t.X.Bins), float64(t.Y.Tiles)/float64(t.Y.Bins)
	sides, corners := map[int]float64{}, map[int]bool{}
	var around []int32
	var order []int
	for _, tile := range tiles {
		around = t.AppendAdjacent(around[:0], tile)
		for _, near := range around {
			other := int(near)
			if owners[other] == owners[tile] {
				continue
			}
			if sides[other] == 0 && !corners[other] {
				order = append(order, other)
			}
			switch {
			case other/cols == tile/cols:
				sides[other] += binWidth
			case other%cols == tile%cols:
				sides[other] += binHeight
			default:
				corners[other] = true
			}
		}
	}
	for _, other := range order {
		area += min(max(sides[other], binWidth*binHeight), 1)
	}
	return area
}

package engine

import "unsafe"

// aroundCellsMax bounds the square that Around returns.
const aroundCellsMax = 1 << 24

// around is a worker's room for looking at one layer.
type around struct {
	room []byte
	// apron is a stepping tile with the cells in reach of it, gathered when first needed.
	apron []byte
}

// Around returns room for the square of cells within reach and, unless an edge cuts
// that, its first cell and the distance from row to row. The square may be in the room.
func (a *Actor) Around(layer int) (room unsafe.Pointer, reach int, corner unsafe.Pointer, rowBytes int) {
	a.stepping("read cells")
	p, c, own := a.e.planes[layer], &a.e.w.cells, &a.arounds[layer]
	reach = int(a.space.Reach)
	side := 2*reach + 1
	if own.room == nil {
		if float64(side)*float64(side) > aroundCellsMax {
			fail("Around would return more than %d cells: declare a smaller reach, or use At", aroundCellsMax)
		}
		own.room = p.blank(area{width: side, height: side})
	}
	room = p.cell(own.room, 0)
	x, y := a.Cell()
	square := area{x - reach, y - reach, side, side}
	if !a.space.has(square) {
		return room, reach, nil, 0
	}
	if a.local--; a.inner { // The cell in the middle is not returned.
		a.local += int64(side * side)
	} else {
		c.eachPiece(square, func(piece area, _, _ int) {
			tile, _, _ := c.find(piece.x, piece.y)
			a.meetCells(tile, piece.width*piece.height)
		})
	}
	if t := a.tile; t.width > 0 {
		if apron := (area{t.x - reach, t.y - reach, t.width + 2*reach, t.height + 2*reach}); a.space.has(apron) {
			if len(own.apron) == 0 {
				size := apron.width * apron.height * p.Layout.Size
				if cap(own.apron) < size {
					own.apron = p.blank(apron)
				}
				own.apron = p.gather(c, apron, own.apron[:size])
			}
			return room, reach, p.cell(own.apron, (y-t.y)*apron.width+x-t.x), apron.width * p.Layout.Size
		}
	}
	if c.x.together(x-reach, x+reach) && c.y.together(y-reach, y+reach) {
		tile, at, width := c.find(x-reach, y-reach)
		return room, reach, p.cell(p.cur[tile], at), width * p.Layout.Size
	}
	p.gather(c, square, own.room)
	return room, reach, room, side * p.Layout.Size
}

// has reports whether no edge cuts an area.
func (s *Space) has(a area) bool {
	return s.Torus || min(a.x, a.y) >= 0 && a.x+a.width <= int(s.Width) && a.y+a.height <= int(s.Height)
}

// gather copies an area, which may cross tiles and seams, into cells.
func (p *plane) gather(c *cellIndex, a area, cells []byte) []byte {
	size := p.Layout.Size
	c.eachPiece(a, func(piece area, dx, dy int) {
		tile, at, width := c.find(piece.x, piece.y)
		for row := range piece.height {
			copy(cells[((dy+row)*a.width+dx)*size:], p.cur[tile][(at+row*width)*size:][:piece.width*size])
		}
	})
	return cells
}

// eachPiece cuts an area at tiles and seams, and visits each piece with its offset in the area.
func (c *cellIndex) eachPiece(a area, visit func(piece area, dx, dy int)) {
	var piece area
	for dy := 0; dy < a.height; dy += piece.height {
		piece.y, piece.height = c.y.stretch(a.y+dy, a.height-dy)
		for dx := 0; dx < a.width; dx += piece.width {
			piece.x, piece.width = c.x.stretch(a.x+dx, a.width-dx)
			visit(piece, dx, dy)
		}
	}
}

// stretch wraps a cell round the torus, and counts up to most from it within its tile.
func (c *cellAxis) stretch(cell, most int) (wrapped, count int) {
	cell += len(c.tile) * (one(cell < 0) - one(cell >= len(c.tile)))
	return cell, min(most, c.first[c.tile[cell]+1]-cell)
}

func (c *cellAxis) together(lo, hi int) bool {
	return lo >= 0 && hi < len(c.tile) && c.tile[lo] == c.tile[hi]
}

package engine

// span is a range of bins or rows.
type span struct{ lo, hi int32 }

// layout is what follows from the owners and heirs of the tiles.
type layout struct {
	bins int
	own  []int32 // tiles, ascending
	// needed tiles are own ones and those that touch them; inner ones have no other
	// LP's tile, now or after the coming exchange, within reach and stride.
	needed, inner                []bool
	neededBins, border, interior []span
	strips                       map[int][]strip // by LP
}

// layOut must follow every change of an owner or heir.
func (e *Engine) layOut() {
	l, t := &e.layout, e.w.Territory
	if l.bins = 1; t != nil {
		l.bins = t.X.Bins * t.Y.Bins
	}
	if e.w.free {
		l.neededBins = []span{{0, int32(l.bins)}}
		return
	}
	self, u := uint16(e.self), &e.units
	l.own, l.needed, l.inner = l.own[:0], resized(l.needed, t.Tiles()), resized(l.inner, t.Tiles())
	for tile, owner := range u.owner {
		if owner == self {
			l.own = append(l.own, int32(tile))
		}
		l.needed[tile], l.inner[tile] = owner == self || e.w.graph != nil, owner == self && (!e.w.allLinked || e.lps == 1)
	}
	e.markBorder()
	l.neededBins = e.appendSpans(l.neededBins[:0], func(tile int) bool { return l.needed[tile] })
	l.border = e.appendSpans(l.border[:0], func(tile int) bool { return u.owner[tile] == self && !l.inner[tile] })
	l.interior = e.appendSpans(l.interior[:0], func(tile int) bool { return l.inner[tile] })
	e.layOutPlanes()
}

// markBorder works outwards from the foreign tiles that touch own ones, which are few.
func (e *Engine) markBorder() {
	l, t, u, self := &e.layout, e.w.Territory, &e.units, uint16(e.self)
	foreign := func(tile int) bool { return u.owner[tile] != self || u.heir[tile] != self }
	across, marked := t.X.Tiles, make([]bool, t.Tiles())
	var adjacent, halo []int32
	for _, own := range l.own {
		tile := int(own)
		if col := tile % across; col > 0 && col < across-1 && tile > across && tile < len(marked)-across {
			row := func(middle int) bool { return foreign(middle-1) || foreign(middle) || foreign(middle+1) }
			if !row(tile-across) && !row(tile) && !row(tile+across) {
				continue
			}
		}
		adjacent = t.AppendAdjacent(adjacent[:0], tile)
		for _, other := range adjacent {
			l.needed[other] = true
			if marked[other] || e.w.allLinked || !foreign(int(other)) {
				continue
			}
			marked[other], halo = true, t.AppendHalo(halo[:0], int(other))
			for _, near := range halo {
				l.inner[near] = false
			}
		}
	}
}

// appendSpans appends the bins of the chosen tiles in order, in the fewest spans.
func (e *Engine) appendSpans(spans []span, chosen func(tile int) bool) []span {
	t := e.w.Territory
	join := func(spans []span, lo, hi int) []span {
		if last := len(spans) - 1; last >= 0 && int(spans[last].hi) == lo {
			spans[last].hi = int32(hi)
			return spans
		}
		return append(spans, span{int32(lo), int32(hi)})
	}
	var across []span
	for tiles := range t.Y.Tiles {
		across = across[:0]
		for col := range t.X.Tiles {
			if chosen(tiles*t.X.Tiles + col) {
				across = join(across, t.X.FirstBin(col), t.X.FirstBin(col+1))
			}
		}
		for row := t.Y.FirstBin(tiles); row < t.Y.FirstBin(tiles+1); row++ {
			for _, s := range across {
				spans = join(spans, row*t.X.Bins+int(s.lo), row*t.X.Bins+int(s.hi))
			}
		}
	}
	return spans
}

// tileEntities returns how many entities an own tile holds, and their size in bytes.
func (e *Engine) tileEntities(tile int) (entities, bytes int) {
	t := e.w.Territory
	col, tiles := tile%t.X.Tiles, tile/t.X.Tiles
	for _, h := range e.herds {
		for row := t.Y.FirstBin(tiles); row < t.Y.FirstBin(tiles+1); row++ {
			lo, hi := int(h.starts[row*t.X.Bins+t.X.FirstBin(col)]), int(h.starts[row*t.X.Bins+t.X.FirstBin(col+1)])
			entities += hi - lo
			bytes += (hi - lo) * (8*h.cur.words + 16)
			for i := lo; h.Private && i < hi; i++ {
				bytes += len(h.cur.private(i))
			}
		}
	}
	return entities, bytes
}

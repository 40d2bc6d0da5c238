package engine

import (
	"cmp"
	"math/bits"
	"slices"
	"unsafe"
)

const (
	// Every sorter reads all the keys, so more would gain little.
	sortersMax = 8
	// sorterRowsMin is the fewest rows that pay for waking a worker.
	sorterRowsMin = 8192
	// Up to this many rows of a bin are sorted by insertion.
	insertionRowsMax = 24
)

// sort puts the rows of next that are kept into cur, by bin and then ID.
func (e *Engine) sort() {
	e.indexNodes(false)
	e.hosted = 0
	for _, h := range e.herds {
		e.hosted += e.sortHerd(h)
	}
	e.indexNodes(true)
	e.directory.valid = false
}

// sorter does a counting sort of the rows that belong in a range of bins.
type sorter struct {
	*herd
	bins   span
	rows   span // of cur
	hosted int
	needed []span
	self   uint16
}

func (e *Engine) sortHerd(h *herd) (hosted int) {
	bins := e.layout.bins
	if h.starts == nil {
		h.starts, h.cursors = make([]int32, bins+1), make([]int32, bins)
	}
	keys := h.next.keys
	sorters := make([]sorter, max(1, min(len(e.actors), sortersMax, len(keys)/sorterRowsMin)))
	hi := int32(bins)
	for i := len(sorters) - 1; i >= 0; i-- {
		// Rows are nearly in order already, so their keys show where to divide the bins.
		lo := int32(0)
		for at := i * len(keys) / len(sorters); i > 0 && at < len(keys); at++ {
			if keys[at] > 0 {
				lo = min(keys[at]-1, hi)
				break
			}
		}
		sorters[i] = sorter{herd: h, bins: span{lo, hi}, needed: e.layout.neededBins, self: uint16(e.self)}
		hi = lo
	}
	e.parallel(len(sorters), true, func(i int) { sorters[i].count() })
	var rows int32
	for i := range sorters {
		sorters[i].rows = span{rows, rows + sorters[i].rows.hi}
		rows = sorters[i].rows.hi
	}
	h.cur.resize(int(rows))
	e.parallel(len(sorters), true, func(i int) {
		sorters[i].scatter()
		sorters[i].gather()
	})
	for i := range sorters {
		hosted += sorters[i].hosted
	}
	return hosted
}

func (s *sorter) count() {
	for _, needed := range s.needed {
		if lo, hi := max(needed.lo, s.bins.lo), min(needed.hi, s.bins.hi); lo < hi {
			clear(s.cursors[lo:hi])
		}
	}
	cursors, first, n := s.cursors[s.bins.lo:s.bins.hi], s.bins.lo+1, int32(0)
	for _, key := range s.next.keys {
		if bin := uint(key - first); bin < uint(len(cursors)) {
			cursors[bin]++
			n++
		}
	}
	s.rows.hi = n
}

// scatter notes in cur's keys, which are otherwise unused, the row that each is to copy.
func (s *sorter) scatter() {
	at := s.rows.lo
	for _, needed := range s.needed {
		lo, hi := max(needed.lo, s.bins.lo), min(needed.hi, s.bins.hi)
		if lo >= hi {
			continue
		}
		if lo == needed.lo {
			s.starts[lo] = at
		}
		cursors, ends := s.cursors[lo:hi], s.starts[lo+1:hi+1]
		for i, count := range cursors {
			cursors[i] = at
			at += count
			ends[i] = at
		}
	}
	cursors, first, order := s.cursors[s.bins.lo:s.bins.hi], s.bins.lo+1, s.cur.keys
	for i, key := range s.next.keys {
		if bin := uint(key - first); bin < uint(len(cursors)) {
			order[cursors[bin]] = int32(i)
			cursors[bin]++
		}
	}
}

// gather copies the rows. Few entities change bin, so few bins need sorting by ID.
func (s *sorter) gather() {
	from, to, order := &s.next, &s.cur, s.cur.keys[:s.rows.hi]
	words, hosted := from.words, 0
	if from.spatial {
		s.orderByID(order)
	}
	for i := int(s.rows.lo); i < len(order); i++ {
		j := int(order[i])
		source, target := from.rows[j*words:][:words], to.rows[i*words:][:words]
		for len(source) >= 2 && len(target) >= 2 {
			*(*[2]uint64)(target) = *(*[2]uint64)(source)
			source, target = source[2:], target[2:]
		}
		if len(source) > 0 {
			target[0] = source[0]
		}
		hosted += one((*header)(unsafe.Pointer(&from.rows[j*words])).host == s.self)
		if from.spatial {
			to.x[i], to.y[i] = from.x[j], from.y[j]
		}
		if from.extras {
			to.extra[i] = from.extra[j]
		}
	}
	s.hosted = hosted
}

func (s *sorter) orderByID(order []int32) {
	rows, keys, words := s.next.rows, s.next.keys, s.next.words
	var lastKey, lastID uint64
	for i := int(s.rows.lo); i < len(order); i++ {
		key, id := uint64(keys[order[i]]), rows[int(order[i])*words]
		_, before := bits.Sub64(id, lastID, 0)
		if _, before = bits.Sub64(key, lastKey, before); before != 0 {
			lo, hi := i, int(s.cursors[key-1])
			for lo > int(s.rows.lo) && uint64(keys[order[lo-1]]) == key {
				lo--
			}
			sortByID(order[lo:hi], rows, words)
			i = hi - 1
		}
		lastKey, lastID = key, id
	}
}

func sortByID(order []int32, rows []uint64, words int) {
	if len(order) > insertionRowsMax {
		slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(rows[int(a)*words], rows[int(b)*words]) })
		return
	}
	for i, row := range order {
		id := rows[int(row)*words]
		for ; i > 0 && rows[int(order[i-1])*words] > id; i-- {
			order[i] = order[i-1]
		}
		order[i] = row
	}
}

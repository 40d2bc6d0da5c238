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
	bins    span
	rows    span // of cur
	hosted  int
	fullest int32
	needed  []span
	self    uint16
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
	h.fullestBin = 0
	for _, s := range sorters {
		hosted, h.fullestBin = hosted+s.hosted, max(h.fullestBin, int(s.fullest))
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
	at, fullest := s.rows.lo, int32(0)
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
			at, fullest = at+count, max(fullest, count)
			ends[i] = at
		}
	}
	s.fullest = fullest
	cursors, first, order := s.cursors[s.bins.lo:s.bins.hi], s.bins.lo+1, s.cur.keys
	for i, key := range s.next.keys {
		if bin := uint(key - first); bin < uint(len(cursors)) {
			order[cursors[bin]] = int32(i)
			cursors[bin]++
		}
	}
}

// gather copies the rows, column by column. Few entities change bin, so few bins
// need sorting by ID.
func (s *sorter) gather() {
	from, to, lo := &s.next, &s.cur, int(s.rows.lo)
	order := to.keys[lo:s.rows.hi]
	if from.spatial {
		s.orderByID(order)
		gather(to.x[lo:], from.x, order)
		gather(to.y[lo:], from.y, order)
	}
	if from.extras {
		gather(to.extra[lo:], from.extra, order)
	}
	target := to.rows[lo*to.words:]
	switch to.words { // A row of a known size is copied in line.
	case 3:
		s.hosted = gatherRows[[3]uint64](target, from.rows, order, s.self)
	case 4:
		s.hosted = gatherRows[[4]uint64](target, from.rows, order, s.self)
	case 5:
		s.hosted = gatherRows[[5]uint64](target, from.rows, order, s.self)
	case 6:
		s.hosted = gatherRows[[6]uint64](target, from.rows, order, s.self)
	default:
		for i, j := range order {
			copy(target[i*to.words:], from.row(int(j)))
			s.hosted += one(from.header(int(j)).host == s.self)
		}
	}
}

func gather[T any](to, from []T, order []int32) {
	to = to[:len(order)]
	for i, j := range order {
		to[i] = from[j]
	}
}

func gatherRows[Row any](to, from []uint64, order []int32, self uint16) (hosted int) {
	rows := func(words []uint64) []Row {
		return unsafe.Slice((*Row)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words)/int(unsafe.Sizeof(*new(Row))))
	}
	target, source := rows(to)[:len(order)], rows(from)
	for i, j := range order {
		target[i] = source[j]
		hosted += one((*header)(unsafe.Pointer(&source[j])).host == self)
	}
	return hosted
}

func (s *sorter) orderByID(order []int32) {
	rows, keys, words := s.next.rows, s.next.keys, s.next.words
	var lastKey, lastID uint64
	for i := 0; i < len(order); i++ {
		key, id := uint64(keys[order[i]]), rows[int(order[i])*words]
		_, before := bits.Sub64(id, lastID, 0)
		if _, before = bits.Sub64(key, lastKey, before); before != 0 {
			lo, hi := i, int(s.cursors[key-1]-s.rows.lo)
			for lo > 0 && uint64(keys[order[lo-1]]) == key {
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

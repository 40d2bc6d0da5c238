package engine

import (
	"unsafe"

	"github.com/starling-sim/starling/migration"
)

// header begins every row; the entity's state follows.
type header struct {
	id   uint64
	host uint16
	// place is the tile under the entity or, with free placement, its host after
	// the coming exchange.
	place uint16
	node  uint32 // its node in the graph plus 1, or 0
}

const headerWords = 2

func rowWords(k *Kind) int { return headerWords + wordsFor(k.Layout.Size) }

func wordsFor(bytes int) int { return (bytes + 7) / 8 }

func (h *header) state() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(h), 8*headerWords) }

// extra is what only an entity's host has of it.
type extra struct {
	private           []byte
	window            migration.Window
	observed, offered int64 // the latest steps
}

// table holds entities of one kind in columns.
type table struct {
	n, words        int
	spatial, extras bool
	x, y            []float64
	rows            []uint64
	extra           []*extra
	// keys say where the next sort puts each row: its bin plus 1, or 0 to drop it.
	keys []int32
}

func (t *table) header(i int) *header { return (*header)(unsafe.Pointer(&t.rows[i*t.words])) }

func (t *table) row(i int) []uint64 { return t.rows[i*t.words : (i+1)*t.words] }

func (t *table) position(i int) (x, y float64) {
	if t.spatial {
		return t.x[i], t.y[i]
	}
	return 0, 0
}

func (t *table) private(i int) []byte {
	if t.extras && t.extra[i] != nil {
		return t.extra[i].private
	}
	return nil
}

func (t *table) extraOf(i int) *extra {
	if t.extra[i] == nil {
		t.extra[i] = new(extra)
	}
	return t.extra[i]
}

// empty returns a table of the same shape.
func (t *table) empty() table { return table{words: t.words, spatial: t.spatial, extras: t.extras} }

// resize keeps the rows below n. Those that it adds hold anything.
func (t *table) resize(n int) {
	if t.extras {
		clear(t.extra[min(n, t.n):])
		t.extra = resized(t.extra, n)
	}
	if t.spatial {
		t.x, t.y = resized(t.x, n), resized(t.y, n)
	}
	t.n, t.rows, t.keys = n, resized(t.rows, n*t.words), resized(t.keys, n)
}

// resized leaves room past the end: for filters, and so that a pointer to an empty
// state stays inside.
func resized[T any](s []T, n int) []T {
	if n+overrun <= cap(s) {
		return s[:n]
	}
	return grown(s, n)
}

func grown[T any](s []T, n int) []T {
	larger := make([]T, n, n+n/2+overrun) // Pages that are never touched take no memory.
	preferHugePages(unsafe.Pointer(unsafe.SliceData(larger)), uintptr(cap(larger))*unsafe.Sizeof(*new(T)))
	copy(larger, s)
	return larger
}

// add appends a row of zeros.
func (t *table) add(x, y float64) int {
	i := t.n
	t.resize(i + 1)
	if t.spatial {
		t.x[i], t.y[i] = x, y
	}
	clear(t.row(i))
	t.keys[i] = 1
	return i
}

// put copies rows lo to hi of another table to the rows from at.
func (t *table) put(at int, from *table, lo, hi int) {
	copy(t.rows[at*t.words:], from.rows[lo*t.words:hi*t.words])
	if t.spatial {
		copy(t.x[at:], from.x[lo:hi])
		copy(t.y[at:], from.y[lo:hi])
	}
	if t.extras {
		copy(t.extra[at:], from.extra[lo:hi])
	}
}

// keep drops the rows for which wanted is false.
func (t *table) keep(wanted func(i int) bool) {
	kept := 0
	for i := range t.n {
		if wanted(i) {
			t.put(kept, t, i, i+1)
			kept++
		}
	}
	t.resize(kept)
}

// herd is an LP's entities of one kind, and its phantoms of them.
type herd struct {
	*Kind
	index int
	// In a phase next has cur's rows in cur's order, then newborns and arrivals.
	cur, next table
	// starts[b] is the first row of bin b in cur, for the bins that the LP needs.
	starts  []int32
	cursors []int32
	// fullestBin bounds the room that neighbours need.
	fullestBin int
	first      int   // the number of rows of the kinds before
	sums       []int // those over this kind
}

func (h *herd) stateBytes(row *header) []byte {
	return unsafe.Slice((*byte)(row.state()), h.Layout.Size)
}

func bytesOf[T uint64 | float64 | uint16](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(T(0))))
}

// appendPadded appends bytes as whole words.
func appendPadded(words []uint64, data []byte) []uint64 {
	if len(data) == 0 {
		return words
	}
	at := len(words)
	words = resized(words, at+wordsFor(len(data)))
	words[len(words)-1] = 0
	copy(bytesOf(words[at:]), data)
	return words
}

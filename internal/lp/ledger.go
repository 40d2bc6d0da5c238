package lp

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// Every LP builds the same ledger from the same rows, so all have its pages without sending
// them, and a run of any length keeps only a page and a sketch in memory.
const (
	pageRows      = 4096
	sketchRowsMax = 512
)

// copyLedger returns a ledger that later rows of l, or of itself, leave the other alone.
func copyLedger(l *wire.Ledger) *wire.Ledger {
	return &wire.Ledger{
		Rows: l.Rows, Width: l.Width, Stride: l.Stride,
		Pages: slices.Clip(l.Pages), Tail: slices.Clip(l.Tail), Sketch: slices.Clip(l.Sketch),
	}
}

// appendRow adds a row, and returns the page that it pushed out of the tail, if any.
func appendRow(l *wire.Ledger, row []float64) (page []byte) {
	width := len(row)
	l.Width = uint32(width)
	if width > 0 && len(l.Tail) == pageRows*width {
		for _, v := range l.Tail {
			page = binary.LittleEndian.AppendUint64(page, math.Float64bits(v))
		}
		l.Pages, l.Tail = append(l.Pages, Blob{sha256.Sum256(page), int64(len(page))}.wire("")), nil
	}
	l.Tail = append(l.Tail, row...)
	if l.Rows++; l.Rows%l.Stride != 0 {
		return page
	}
	l.Sketch = append(l.Sketch, row...)
	if l.Rows/l.Stride == sketchRowsMax {
		var thinned []float64
		for i := 1; i < sketchRowsMax; i += 2 {
			thinned = append(thinned, l.Sketch[i*width:][:width]...)
		}
		l.Sketch, l.Stride = thinned, 2*l.Stride
	}
	return page
}

func lastRow(l *wire.Ledger) []float64 { return newest(l.Tail, int(l.Width)) }

func sketch(l *wire.Ledger) Series {
	s := Series{Steps: []int64{}, Rows: [][]Number{}}
	if l == nil {
		return s
	}
	add := func(step int64, values []float64) {
		row := make([]Number, len(values))
		for i, v := range values {
			row[i] = Number(v)
		}
		s.Steps, s.Rows = append(s.Steps, step), append(s.Rows, row)
	}
	width := int64(l.Width)
	for i := range l.Rows / l.Stride {
		add((i+1)*l.Stride, l.Sketch[i*width:][:width])
	}
	if l.Rows%l.Stride != 0 {
		add(l.Rows, lastRow(l))
	}
	return s
}

// EachRow visits the series, from step 1 to Step. It reads blobs, and reuses row.
func (m *Manifest) EachRow(s store.Store, visit func(step int64, row []float64) error) error {
	l := m.m.Ledger
	width, step := int(l.Width), int64(0)
	row := make([]float64, width)
	for _, page := range l.Pages {
		data, err := readBlob(s, hashOf(page), 0, page.Size)
		if err != nil || int64(len(data)) != page.Size {
			return fmt.Errorf("reading the series after step %d: %w", step, orElse(err, io.ErrUnexpectedEOF))
		}
		for range pageRows {
			for i := range row {
				row[i], data = math.Float64frombits(binary.LittleEndian.Uint64(data)), data[8:]
			}
			step++
			if err := visit(step, row); err != nil {
				return err
			}
		}
	}
	for tail := l.Tail; step < l.Rows; tail = tail[width:] {
		copy(row, tail)
		step++
		if err := visit(step, row); err != nil {
			return err
		}
	}
	return nil
}

func orElse(err, otherwise error) error {
	if err != nil {
		return err
	}
	return otherwise
}

package input

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/starling-sim/starling/internal/plain"
)

const titleLinesMax = 100

// Table streams the rows of a CSV file with a header, in constant memory.
type Table struct {
	rows    rows
	marks   marks
	header  []string
	columns map[string]int
	unknown []string
}

// NewTable reads as far as the header: of the first lines, the one that names
// most of the known columns, which are in snake_case.
func NewTable(name string, r io.Reader, known []string) (*Table, error) {
	l, err := openLines(name, r)
	if err != nil {
		return nil, err
	}
	names := newVocabulary(known)
	header := findHeader(l.head(), names)
	if header == nil {
		if !l.nextContent() {
			return nil, l.errorf("the file is empty: it needs a header and a row for each entity")
		}
		return nil, l.errorf("no header names a known column: start with a line such as %.200s", strings.Join(known, ","))
	}
	t := &Table{header: header.texts(), columns: map[string]int{}}
	t.rows = rows{lines: l, separator: header.separator}
	if err := t.checkTitle(header.start); err != nil {
		return nil, err
	}
	t.rows.skipThrough(header.number)
	t.rows.width = len(t.header)
	var numeric []int
	for i, heading := range t.header {
		column, ok := names.find(heading)
		first, repeated := t.columns[column]
		switch {
		case ok && repeated:
			return nil, t.Errorf("columns %d and %d are both %s: rename or remove one", first+1, i+1, column)
		case !ok && heading != "":
			t.unknown = append(t.unknown, heading)
		case ok && column != "id":
			numeric = append(numeric, i)
		}
		if !repeated && column != "" {
			t.columns[column] = i
		}
	}
	t.marks.learn(&t.rows, numeric...)
	return t, nil
}

// A vocabulary maps the known columns, and their folded forms, to themselves.
type vocabulary map[string]string

func newVocabulary(known []string) vocabulary {
	v := vocabulary{}
	for _, name := range known {
		v[fold(name)] = name
	}
	for _, name := range known {
		v[name] = name
	}
	return v
}

func (v vocabulary) find(heading string) (column string, known bool) {
	column = plain.Snake(heading)
	for _, spelling := range []string{column, fold(column)} {
		if name, ok := v[spelling]; ok {
			return name, true
		}
	}
	return column, false
}

func findHeader(l lines, names vocabulary) (best *rows) {
	bestScore := 0
	for l.number < titleLinesMax && l.next() {
		for _, separator := range separators {
			r := &rows{lines: l, separator: separator}
			r.lines.text = trimCommentMark(l.text) // NumPy writes the header as a comment.
			if r.split() != nil {
				continue
			}
			found := map[string]bool{}
			for _, heading := range r.texts() {
				if column, ok := names.find(heading); ok {
					found[column] = true
				}
			}
			if separator == spaces && 2*len(found) <= r.filled() {
				continue // Prose that happens to hold a column's name.
			}
			score := 2 * len(found)
			if isComment(l.text) {
				score--
			}
			if len(r.cells) == 1 {
				if bytes.ContainsAny(r.text(0), "\t;,|") {
					continue // As in ",id": another separator will split it.
				}
				r.separator = ','
			}
			if score > bestScore {
				best, bestScore = r, score
			}
		}
	}
	return best
}

func trimCommentMark(line []byte) []byte {
	if isComment(line) {
		return trim(line)[1:]
	}
	return line
}

// checkTitle refuses data above the header, where sorting a sheet can put it.
func (t *Table) checkTitle(headerLine int) error {
	for r := (rows{lines: t.rows.head(), separator: t.rows.separator}); r.nextRow() && r.start < headerLine; {
		numbers := len(slices.DeleteFunc(r.texts(), func(s string) bool { return !isNumber([]byte(s)) }))
		if r.filled() == len(t.header) && 2*numbers > len(t.header) {
			return r.errorf("this looks like data, but the header is below it, on line %d: move the header to the top", headerLine)
		}
	}
	return nil
}

// Column returns the index of the column with a snake_case name, or -1.
func (t *Table) Column(name string) int {
	if i, ok := t.columns[name]; ok {
		return i
	}
	return -1
}

// Unknown returns the headings that are not known columns, as the file has them.
func (t *Table) Unknown() []string { return t.unknown }

// Next moves to the next row, past blank ones and comments.
func (t *Table) Next() (bool, error) {
	r := &t.rows
	for r.nextRow() {
		switch {
		case r.filled() > r.width:
			return false, t.Errorf("%d cells, but the header has %d: quote any cell that holds a %q, or name the extra column",
				r.filled(), r.width, r.separator)
		case len(r.cells) < r.width:
			return false, t.Errorf("only %d of the header's %d cells, so %.40q is missing: complete the row with the header's separator, or remove it",
				len(r.cells), r.width, t.header[len(r.cells)])
		case !r.cells[0].quoted && isTotal(string(r.text(0))):
			return false, t.Errorf("this looks like a row of totals: remove it, or quote %s if that is a name", r.text(0))
		case !r.repeats(t.header):
			return true, nil
		}
	}
	return false, r.err
}

// Line returns the line on which the current row starts.
func (t *Table) Line() int { return t.rows.start }

// Text returns a cell, trimmed and with the escape of [AppendName] undone.
// Column -1 is always empty.
func (t *Table) Text(col int) string {
	if col < 0 || col >= len(t.rows.cells) {
		return ""
	}
	return string(t.rows.cells[col].name())
}

// Number returns a cell as a number with a decimal point and no separators, or ""
// if it is empty. True, false, yes and no come back in lower case, for a bool
// field. It refuses all else, NaN included, and a number with two readings.
func (t *Table) Number(col int) (string, error) {
	text := t.Text(col)
	if text == "" {
		return "", nil
	}
	clean, err := t.marks.clean(text)
	if err == nil {
		return clean, nil
	}
	if word := strings.ToLower(text); word == "true" || word == "false" || word == "yes" || word == "no" {
		return word, nil
	}
	return "", t.Errorf("column %s: %.40q %w", t.header[col], text, err)
}

// Errorf returns a refusal that starts with the file's name and the row's line.
func (t *Table) Errorf(format string, args ...any) error { return t.rows.errorf(format, args...) }

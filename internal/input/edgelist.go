package input

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// An edgeList reads one edge or lone node a row, from plain text or CSV.
type edgeList struct {
	rows
	form  edgeForm
	marks marks
	b     *builder

	listed    int // Rows so far.
	firstLine int
	first     [2]string
	fractions []int // The lines of names such as 7.0, and in step with them:
	wholes    []string
}

func readEdgeList(l *lines, b *builder) error {
	form, err := findEdgeForm(l.head())
	if err != nil {
		return err
	}
	e := edgeList{rows: rows{lines: *l, separator: form.separator, width: len(form.header)}, form: form, b: b}
	e.skipThrough(form.skip)
	e.marks.learn(&e.rows, form.weight)
	for e.nextRow() {
		if e.repeats(form.header) {
			continue
		}
		if err := e.row(); err != nil {
			return e.errorf("%w", err)
		}
	}
	if e.err != nil {
		return e.err
	}
	return e.checkWhole()
}

func (e *edgeList) row() error {
	attributes := e.cutTail()
	if err := e.checkWidth(); err != nil {
		return err
	}
	if e.listed++; e.listed == 1 {
		e.firstLine, e.first = e.start, [2]string{string(e.text(0)), string(e.text(1))}
	}
	from, err := e.end(e.form.source)
	if err != nil {
		return err
	}
	weight := e.text(e.form.weight)
	if len(e.text(e.form.target)) == 0 {
		return e.checkLone(weight)
	}
	to, err := e.end(e.form.target)
	if err != nil {
		return err
	}
	if match := findWeight(attributes); match != nil {
		weight = match
	}
	link := edge{from: from, to: to, weighted: len(weight) > 0}
	if link.weighted {
		if link.weight, err = e.marks.weight(weight); err != nil {
			if e.form.header == nil {
				return fmt.Errorf("%w; if that is no weight, quote names with spaces, or add a header with source and target", err)
			}
			return err
		}
	}
	return e.b.add(link)
}

// cutTail drops a comment from the end of a row, or NetworkX's {attributes},
// which it returns.
func (e *edgeList) cutTail() (attributes []byte) {
	if e.separator != spaces {
		return nil
	}
	for i := 1; i < len(e.cells); i++ {
		c := e.cells[i]
		if c.quoted || len(c.raw) == 0 {
			continue
		}
		comment := (c.raw[0] == '#' || c.raw[0] == '%') && (i > 1 || len(c.raw) == 1)
		if comment || c.raw[0] == '{' && i == 2 {
			if e.cells = e.cells[:i]; !comment {
				return e.lines.text
			}
		}
	}
	return nil
}

var weightAttribute = regexp.MustCompile(`['"]weight['"]:\s*(?:np\.\w+\()?([^,})]*)`)

func findWeight(attributes []byte) []byte {
	if len(attributes) > 0 {
		if match := weightAttribute.FindSubmatch(attributes); match != nil {
			return match[1]
		}
	}
	return nil
}

func (e *edgeList) checkWidth() error {
	n := e.filled()
	switch {
	case e.form.header != nil && n > e.width:
		return fmt.Errorf("%d cells, but the header has %d: quote any cell that holds a %q, or name the extra column", n, e.width, e.separator)
	case e.form.header != nil || n == 1:
	case e.width == 0:
		e.width = n
	case n != e.width && max(n, e.width) > 3:
		return fmt.Errorf("%d cells, but the first edge has %d: write one edge a line, or end a METIS file's name in .graph", n, e.width)
	}
	return nil
}

// checkLone makes sure that a row with one name is not an edge gone wrong.
func (e *edgeList) checkLone(weight []byte) error {
	if len(weight) > 0 {
		return errors.New("the edge has a weight but no target: name its other end")
	}
	if name := e.text(0); len(e.cells) == 1 && !e.cells[0].quoted &&
		(bytes.ContainsAny(name, ",;|") || bytes.ContainsFunc(name, isBlank)) {
		return fmt.Errorf("%.40q is not split by %q as the other lines are: use one separator throughout, or quote the name of a lone node",
			name, e.separator)
	}
	return nil
}

func (e *edgeList) end(column int) (int32, error) {
	var name []byte
	if column < len(e.cells) {
		name = e.cells[column].name()
	}
	if node, ok := e.b.find(name); ok {
		return node, nil
	}
	if len(name) > 0 && !e.cells[column].quoted && (name[len(name)-1] == ',' || name[len(name)-1] == ';') {
		return 0, fmt.Errorf("the name %.40q ends in a separator: use one separator throughout, or quote the name", name)
	}
	if mark := bytes.IndexAny(name, ".,"); mark > 0 && len(bytes.TrimRight(name[mark+1:], "0")) == 0 && isNumber(name) {
		e.fractions, e.wholes = append(e.fractions, e.start), append(e.wholes, string(name[:mark]))
	}
	return e.b.node(name)
}

// checkWhole looks for the slips that show only in the file as a whole.
func (e *edgeList) checkWhole() error {
	for i, whole := range e.wholes {
		if _, ok := e.b.find([]byte(whole)); ok {
			return refuse(e.name, e.fractions[i], "node %s is written both with and without decimals: write it one way throughout", whole)
		}
	}
	nodes, isNodes := digits([]byte(e.first[0]))
	edges, isEdges := digits([]byte(e.first[1]))
	// As counts, the second is no node, and the first perhaps not either.
	spare := len(e.b.Names) - nodes
	if e.form.header != nil || !isNodes || !isEdges || edges != e.listed-1 || edges < 3 || spare < 0 || spare > 2 {
		return nil
	}
	if spare > 0 && e.appearsOnce(e.first[1]) || spare > 0 && e.appearsOnce(e.first[0]) && nodes > 3 && edges != nodes-1 {
		return refuse(e.name, e.firstLine, "%s could count the nodes and edges, or be an edge: put # before counts, or the header source%ctarget above an edge",
			strings.Join(e.first[:], " "), e.separator)
	}
	return nil
}

func (e *edgeList) appearsOnce(name string) bool {
	node, _ := e.b.find([]byte(name))
	ends := 0
	for i := range e.b.From {
		if e.b.From[i] == node || e.b.To[i] == node {
			ends++
		}
	}
	return ends <= 1
}

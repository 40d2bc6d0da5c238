package input

import (
	"bytes"
	"regexp"
	"slices"
)

const (
	edgeTitleRowsMax = 10
	sampleRowsMax    = 10_000
)

var (
	sourceHeading = regexp.MustCompile(`^((source|src|from)(node|vertex)?(id|name)?|(node|vertex|id)[1a]|sender|origin)$`)
	targetHeading = regexp.MustCompile(`^((target|tgt|dst|dest|destination|to)(node|vertex)?(id|name)?|(node|vertex|id)[2b]|receiver|recipient)$`)
	weightHeading = regexp.MustCompile(`^((edge)?weights?|w)$`)
	otherFormat   = regexp.MustCompile(`(?i)^(\*(vertices|network)\b|(strict\s+)?(di)?graph\s*(\S+\s*)?[\[{]|graph$|creator\s+"|dl\s+n\s*=|nodedef>|p\s+(edge|sp|col)\s+\d+\s+\d|\{\s*("|$)|\[\s*([\[{]|$))`)
)

// edgeForm is how one edge list is laid out.
type edgeForm struct {
	separator              byte
	skip                   int // Lines of title and header.
	header                 []string
	source, target, weight int
}

func findEdgeForm(head lines) (edgeForm, error) {
	if first := head; first.nextContent() && otherFormat.Match(trim(first.text)) {
		return edgeForm{}, first.errorf("this looks like Pajek, GML, DOT, DIMACS, JSON or the like: export it as GraphML or an edge list")
	}
	for _, separator := range separators {
		if form, ok := knownHeader(rows{lines: head, separator: separator}); ok {
			return form, nil
		}
	}
	form := edgeForm{separator: guessSeparator(head), source: 0, target: 1, weight: 2}
	return form, form.skipUnknownHeader(rows{lines: head, separator: form.separator})
}

func column(header []string, heading *regexp.Regexp) int {
	return slices.IndexFunc(header, func(h string) bool { return heading.MatchString(fold(h)) })
}

func knownHeader(r rows) (edgeForm, bool) {
	for i := 0; i < edgeTitleRowsMax && r.nextRow(); i++ {
		h := r.texts()
		form := edgeForm{r.separator, r.number, h, column(h, sourceHeading), column(h, targetHeading), column(h, weightHeading)}
		if form.source < 0 || form.target < 0 || r.separator == spaces && form.source+form.target != 1 {
			continue
		}
		// "node1 node2" is an edge if those nodes come again.
		return form, !recurs(r, form.source, form.target)
	}
	return edgeForm{}, false
}

// recurs reports whether a name in the current row is an end of a later edge.
func recurs(r rows, source, target int) bool {
	row, a, b := r.texts(), string(r.text(source)), string(r.text(target))
	for later := (rows{lines: r.lines, separator: r.separator}); later.nextRow(); {
		for _, end := range [][]byte{later.text(source), later.text(target)} {
			if len(end) > 0 && (string(end) == a || string(end) == b) && !later.repeats(row) {
				return true
			}
		}
	}
	return false
}

// guessSeparator lets each line vote, as a title or a lone node would mislead.
func guessSeparator(l lines) byte {
	var votes [256]int
	var words [][]byte
	spacedNames, numericSpaces := false, false
	for i := 0; i < sampleRowsMax && l.nextContent(); i++ {
		words = fields(words, l.text)
		numeric := len(words) >= 2 && isNumber(words[0]) && isNumber(words[1])
		tabbed := bytes.IndexByte(trim(l.text), '\t') >= 0
		spacedNames = spacedNames || !numeric && bytes.IndexByte(trim(l.text), ' ') >= 0
		numericSpaces = numericSpaces || numeric && !tabbed
		// In "a b 0,5" the comma belongs to the weight.
		weighted := len(words) > 2 && (isNumber(words[2]) || words[2][0] == '{' || words[2][0] == '#') &&
			!bytes.ContainsAny(words[0], ",;|") && !bytes.ContainsAny(words[1], ",;|") && extension(l.name) != ".csv"
		for _, separator := range separators {
			if separator == '\t' && tabbed || separator == spaces && len(words) > 1 ||
				separator > spaces && !weighted && hasUnquoted(l.text, separator) {
				votes[separator]++
				break
			}
		}
	}
	best := slices.MaxFunc(separators, func(a, b byte) int { return votes[a] - votes[b] })
	switch {
	case best == '\t' && (numericSpaces || !spacedNames && extension(l.name) != ".tsv"):
		return spaces
	case best == spaces && votes['\t'] > 0 && spacedNames && !numericSpaces:
		return '\t'
	}
	return best
}

func hasUnquoted(line []byte, separator byte) bool {
	quoted := false
	for _, c := range line {
		if quoted = quoted != (c == '"'); c == separator && !quoted {
			return true
		}
	}
	return false
}

// skipUnknownHeader deals with first rows that may not be edges. Words above
// nodes that are all numbers are a title or a header. Above named nodes, only a
// weight that is a word, or a name that comes again, settles the matter.
func (f *edgeForm) skipUnknownHeader(r rows) error {
	var top []rows // The rows above the first whose ends are numbers.
	numeric := 0
	for i := 0; i < sampleRowsMax && r.nextRow(); i++ {
		switch {
		case isNumber(r.text(0)) && (r.filled() == 1 || isNumber(r.text(1))):
			numeric++
		case numeric > 0 || len(top) == edgeTitleRowsMax:
			return f.checkNamed(top)
		default:
			top = append(top, r)
			r.cells, r.unquoted = nil, nil
		}
	}
	if numeric == 0 || slices.ContainsFunc(top, func(t rows) bool { return !isNumber(t.text(0)) && !isNumber(t.text(1)) && recurs(t, 0, 1) }) {
		return f.checkNamed(top)
	}
	for _, t := range top {
		hasNumber := isNumber(t.text(0)) || isNumber(t.text(1))
		plausible := t.filled() <= 2 || isNumber(t.text(2))
		if plausible && hasNumber && recurs(t, 0, 1) {
			return nil
		}
		if plausible && (hasNumber || t.filled() > 2) {
			return t.errorf("this could be a title or an edge: put # before a title, or the header source%ctarget above an edge", t.separator)
		}
		f.skip = t.number
	}
	if len(top) == 0 {
		return nil
	}
	last := top[len(top)-1]
	if below := (rows{lines: last.lines, separator: last.separator}); below.nextRow() && below.filled() == last.filled() {
		return f.adopt(last)
	}
	return nil
}

func (f *edgeForm) checkNamed(top []rows) error {
	if len(top) == 0 {
		return nil
	}
	first := top[0]
	if column(first.texts(), weightHeading) == 2 {
		return f.adopt(first)
	}
	spreadsheet := extension(first.name) == ".csv" || extension(first.name) == ".tsv"
	if spreadsheet && !isNumber(first.text(2)) && !recurs(first, 0, 1) {
		return first.errorf("this could be a header or an edge: the first line should be source%ctarget", first.separator)
	}
	return nil
}

// adopt takes a row of unknown headings for the header, if the ends are clear.
func (f *edgeForm) adopt(r rows) error {
	f.skip, f.header = r.number, r.texts()
	f.weight = column(f.header, weightHeading)
	if len(f.header) > 2 && f.weight != 2 || f.weight == 0 || f.weight == 1 {
		return r.errorf("the header does not say which columns are the ends of an edge: name them source and target")
	}
	return nil
}

package input

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/starling-sim/starling/internal/plain"
)

// AppendName appends a name as a CSV cell. An apostrophe goes before a name that
// a spreadsheet would take for a formula, or a reader would trim; the readers
// here take it off again.
func AppendName(dst []byte, name string) []byte {
	escape := needsEscape(name)
	quote := name == "" || isTotal(name) || strings.ContainsAny(name, ",;|\"#%`") || strings.ContainsFunc(name, isBlank)
	if quote {
		dst = append(dst, '"')
		name = strings.ReplaceAll(name, `"`, `""`)
	}
	if escape {
		dst = append(dst, '\'')
	}
	dst = append(dst, name...)
	if quote {
		dst = append(dst, '"')
	}
	return dst
}

func needsEscape(name string) bool {
	first, _ := utf8.DecodeRuneInString(name)
	last, _ := utf8.DecodeLastRuneInString(name)
	return strings.ContainsRune("=+-@'", first) || isBlank(first) || isBlank(last)
}

func isTotal(name string) bool {
	return strings.EqualFold(name, "total") || strings.EqualFold(name, "totals") || strings.EqualFold(name, "grand total")
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' }

// name undoes AppendName. The apostrophe of 't Hooft is no escape, and stays.
func (c cell) name() []byte {
	text := trim(c.raw)
	if len(text) == 0 || text[0] != '\'' {
		return text
	}
	rest := text[1:]
	if c.quoted && c.raw[0] == '\'' {
		rest = c.raw[1:]
	}
	if needsEscape(string(rest)) {
		return rest
	}
	return text
}

// fold leaves what two spellings of one heading share.
func fold(heading string) string { return strings.ReplaceAll(plain.Snake(heading), "_", "") }

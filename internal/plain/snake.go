package plain

import (
	"strings"
	"unicode"
)

// Snake returns a name in snake_case: InfectedAt gives infected_at, and VX vx.
// Whatever is neither letter nor digit parts two words.
func Snake(name string) string {
	var b strings.Builder
	runes := []rune(name)
	parted := false
	for i, r := range runes {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			parted = true
			continue
		}
		if b.Len() > 0 && (parted || startsWord(runes, i)) {
			b.WriteByte('_')
		}
		parted = false
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}

func startsWord(runes []rune, i int) bool {
	lower := func(j int) bool { return j < len(runes) && unicode.IsLower(runes[j]) }
	if !unicode.IsUpper(runes[i]) {
		return false
	}
	if lower(i - 1) {
		return true
	}
	// The last capital of a run starts the next word, except in a plural such as IDs.
	plural := lower(i+1) && runes[i+1] == 's' && !lower(i+2)
	return lower(i+1) && !plural
}

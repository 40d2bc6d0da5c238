// Package inert keeps text from files and peers from steering a terminal.
package inert

import (
	"strings"
	"unicode"
)

// Line replaces every character that is not drawn.
func Line(text string) string { return replace(text, "") }

// Text is like [Line], but keeps line ends and tabs.
func Text(text string) string { return replace(text, "\n\t") }

func replace(text, kept string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) || strings.ContainsRune(kept, r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

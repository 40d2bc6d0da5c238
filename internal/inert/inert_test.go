package inert

import "testing"

func TestControlCharactersAreReplaced(t *testing.T) {
	const text = "é \x1b[2J\r\u202e\n"
	if got := Line(text); got != "é �[2J���" {
		t.Errorf("Line gave %q", got)
	}
	if got := Text(text); got != "é �[2J��\n" {
		t.Errorf("Text gave %q", got)
	}
}

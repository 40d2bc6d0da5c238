package input

import (
	"reflect"
	"strings"
	"testing"

	"github.com/starling-sim/starling/internal/refusal"
)

// Each is a glider, with one more cell two rows below it.
var patterns = []string{
	"#N Glider é\n#R -1 -1\nx = 3, y = 5, rule = B3/S23\nbo$2bo$3\no2$o!\nA remark.\n",
	"X=9,Y=9,RULE=23/3\n$2bo$3bo$b3o2$bo\n!\n",
	"bob$2bo$3o2$o!\n",
	"!Name: Glider\n.O\n..O\nOOO\n\nO..\n",
	"#Life 1.05\n#R 23/3\n#P -1 3\n*\n#P -1 -1\n.*\n..*\n***\n",
	"#Life 1.06\n-1 3\n0 -1\n1 0\n-1 1\n0 1\n1 1\n1 1\n",
}

func TestPatterns(t *testing.T) {
	want := &Pattern{3, 5, [][2]int32{{1, 0}, {2, 1}, {0, 2}, {1, 2}, {2, 2}, {0, 4}}}
	for _, pattern := range patterns {
		for _, text := range savings(pattern) {
			if got, err := ReadPattern("p", strings.NewReader(text)); !reflect.DeepEqual(got, want) {
				t.Errorf("%q: got %v, %v", text, got, err)
			}
		}
	}
}

func TestPatternRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"x = 1, y = 1, rule = B36/S23\no!": `p:1: the pattern is for the rule "B36/S23"`,
		"#Life 1.05\n#R 23/36\n*":          "p:2: the pattern is for the rule",
		"x = 3, y = 1\n3o":                 "p:2: the pattern does not end",
		"x = 3, y = 1\n4o!":                "p:2: a live cell lies outside",
		"x = 3, y = 1\n2C!":                "p:2: 'C' is not part",
		"999999999o!":                      "p:1: more than the limit",
		"0 0\n1 99999999999\n":             "p:2: a cell lies more than",
		"0 0\n1\n":                         "p:2: \"1\" is not a position",
		".O\n.?\n":                         "p:2: '?' is not a cell",
		"...\n":                            "p:1: the pattern has no live cells",
	} {
		_, err := ReadPattern("p", strings.NewReader(text))
		wantRefusal(t, text, err, want)
	}
}

func FuzzPattern(f *testing.F) {
	for _, text := range patterns {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ReadPattern("p", strings.NewReader(text))
		if err != nil {
			if !refusal.Is(err) {
				t.Fatal(err)
			}
			return
		}
		for _, c := range p.Live {
			if min(c[0], c[1]) < 0 || int(c[0]) >= p.Width || int(c[1]) >= p.Height {
				t.Fatalf("%v is outside %d by %d", c, p.Width, p.Height)
			}
		}
	})
}

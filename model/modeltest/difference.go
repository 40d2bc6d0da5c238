package modeltest

import (
	"bytes"
	"fmt"
	"math"

	"github.com/starling-sim/starling/internal/plain"
)

// rival is a run that must match the single LP's.
type rival struct {
	*run
	// mail says since when messages on their way have differed, if they have.
	mail string
}

// compare returns the first difference from the single LP. One in messages alone
// is held back until it reaches an entity, which can be named.
func (r *rival) compare(single *run, digest string, step int, last bool) error {
	var what string
	if r.cluster.Digest() != digest {
		want, err := single.state()
		if err != nil {
			return err
		}
		got, err := r.state()
		if err != nil {
			return err
		}
		if what = want.difference(got); what == "" && r.mail == "" {
			r.mail = fmt.Sprintf("the messages sent in step %d differ", step)
		}
	}
	for i, want := range single.row {
		if got := r.row[i]; what == "" && math.Float64bits(got) != math.Float64bits(want) {
			what = fmt.Sprintf("statistic %s is %v, not %v", single.world.Statistics[i].Name, got, want)
		}
	}
	switch {
	case what != "" && r.mail != "":
		what = fmt.Sprintf("%s, and then in step %d, %s", r.mail, step, what)
	case what != "":
		what = fmt.Sprintf("step %d: %s", step, what)
	case last && r.mail != "":
		what = r.mail
	default:
		return nil
	}
	return fmt.Errorf("model %s gives two answers: %s\n(on %v, against 1 LP)\n"+
		"look for a variable that entities share, a loop over a map, a clock, or random numbers that are not from Rand",
		single.world.Scenario.Model, what, r.run)
}

// difference describes the first entity or cell of other that is not as in s.
func (s *state) difference(other *state) string {
	if other.world.Signature() != s.world.Signature() {
		return "its declarations differ"
	}
	want, got := s.entities, other.entities
	for ; len(want)+len(got) > 0; want, got = want[1:], got[1:] {
		switch {
		case len(got) == 0 || len(want) > 0 && want[0].ID < got[0].ID:
			return s.label(want[0]) + " is missing"
		case len(want) == 0 || got[0].ID < want[0].ID:
			return s.label(got[0]) + " should not exist"
		}
		if what := s.entityDifference(want[0], got[0]); what != "" {
			return s.label(want[0]) + ": " + what
		}
	}
	for i, layer := range s.world.Layers {
		size := layer.Layout.Size
		for cell := range len(s.layers[i]) / size {
			if what := fieldDifference(layer.Layout, s.layers[i][cell*size:][:size], other.layers[i][cell*size:][:size]); what != "" {
				return fmt.Sprintf("cell (%d, %d) of %s: %s", cell%s.width(), cell/s.width(), layer.Name, what)
			}
		}
	}
	return ""
}

func (s *state) label(e entity) string { return s.world.Kinds[e.Kind].Name + " " + s.name(e.ID) }

func (s *state) entityDifference(want, got entity) string {
	if got.Kind != want.Kind {
		return "its kind is " + s.world.Kinds[got.Kind].Name
	}
	if what := fieldDifference(s.world.Kinds[want.Kind].Layout, want.State, got.State); what != "" {
		return what
	}
	if got.X != want.X || got.Y != want.Y {
		return fmt.Sprintf("its position is (%v, %v), not (%v, %v)", got.X, got.Y, want.X, want.Y)
	}
	if !bytes.Equal(got.private, want.private) {
		return "its private bytes differ"
	}
	return ""
}

func fieldDifference(layout *plain.Layout, want, got []byte) string {
	for _, f := range layout.Fields {
		if !bytes.Equal(want[f.Offset:][:f.Size], got[f.Offset:][:f.Size]) {
			return fmt.Sprintf("%s is %s, not %s", f.Name, f.AppendText(nil, got), f.AppendText(nil, want))
		}
	}
	return ""
}

package engine_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/starling-sim/starling/model"
)

func TestInputsAreMatchedAndDoubtsAreVoiced(t *testing.T) {
	m := define(func(w *model.World) {
		model.NewKind[struct{ Age, Height int }](w, "node").Network(nil)
	})
	const twoSpellings = `<graphml><graph><node id="7"/><node id="7.0"/><edge source="7" target="7.0"/></graph></graphml>` + "\n"
	for _, test := range []struct {
		entities, network string
		nodes             []uint64
		warning           string
	}{
		{"id,age,height\n2.0,1,1\n10.0,1,1\n", "2 10\n", []uint64{2, 10}, ""},
		{"id\n2\n10\n", "2.0 10.0\n", []uint64{2, 10}, ""},
		{"id\n7\n", twoSpellings, []uint64{0, 1}, ""},
		{"id,age\n2,1\n10,1\n", "2 10\n", []uint64{2, 10}, "entities has no column for height, so each node"},
		{"id,age,height\n", "2 10\n", []uint64{2, 10}, "entities has a header but no rows"},
		{"id\n2\n", "source,target\n2,\n10,\n", []uint64{2, 10}, "network has nodes but no links"},
	} {
		w := prepare(t, m, "input.entities="+test.entities, "input.network="+test.network)
		warnings := strings.Join(w.Warnings, "\n")
		if !slices.Equal(w.Nodes(), test.nodes) || !strings.Contains(warnings, test.warning) || (warnings == "") != (test.warning == "") {
			t.Errorf("%q with %q gives the nodes %v, and warns %q", test.entities, test.network, w.Nodes(), warnings)
		}
	}
}

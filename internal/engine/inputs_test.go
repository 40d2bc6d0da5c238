package engine_test

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/scenario"
	"github.com/starling-sim/starling/model"
)

func TestInputsAreMatchedAndDoubtsAreVoiced(t *testing.T) {
	models := engine.Models{(*engine.Model)(define(func(w *model.World) {
		model.NewKind[struct{ Age, Height int }](w, "node").Network(nil)
	}))}
	const twoSpellings = `<graphml><graph><node id="7"/><node id="7.0"/><edge source="7" target="7.0"/></graph></graphml>`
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
		s, err := scenario.Parse("test", nil, []string{"model=" + models[0].Name(), "input.entities=entities", "input.network=network"}, models.Catalog())
		check(t, err)
		w, err := models.Prepare(s, func(path string) (io.ReadCloser, error) {
			return io.NopCloser(strings.NewReader(map[string]string{"entities": test.entities, "network": test.network}[path])), nil
		})
		check(t, err)
		warnings := strings.Join(w.Warnings, "\n")
		if !slices.Equal(w.Nodes(), test.nodes) || !strings.HasPrefix(warnings, test.warning) || (warnings == "") != (test.warning == "") {
			t.Errorf("%q with %q gives the nodes %v, and warns %q", test.entities, test.network, w.Nodes(), warnings)
		}
	}
}

package engine_test

import (
	"testing"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/ants"
	"github.com/starling-sim/starling/model/epidemic"
	"github.com/starling-sim/starling/model/flock"
	"github.com/starling-sim/starling/model/hotspot"
	"github.com/starling-sim/starling/model/life"
	"github.com/starling-sim/starling/model/particles"
	"github.com/starling-sim/starling/model/wireless"
)

// BenchmarkStep is for profiling the engine alone.
func BenchmarkStep(b *testing.B) {
	for _, c := range []struct {
		name     string
		model    *model.Model
		lps      int
		settings []string
	}{
		{"particles", particles.Model, 1, []string{"params.entities=100000"}},
		{"million", particles.Model, 1, []string{"params.entities=1000000"}},
		{"halves", particles.Model, 2, []string{"params.entities=1000000"}},
		{"empty", particles.Model, 2, []string{"params.entities=16", "params.side=100"}},
		{"flock", flock.Model, 1, []string{"params.entities=100000"}},
		{"wireless", wireless.Model, 1, nil},
		{"free", wireless.Model, 4, []string{"balance.placement=free", "balance.start=random"}},
		{"hotspot", hotspot.Model, 2, nil},
		{"epidemic", epidemic.Model, 1, []string{"params.entities=1000000"}},
		{"ants", ants.Model, 1, nil},
		{"life", life.Model, 1, nil},
	} {
		b.Run(c.name, func(b *testing.B) {
			w := prepare(b, c.model, c.settings...)
			cluster := start(b, w, c.lps, engine.Options{Clock: realClock()})
			advance(b, cluster, 5)
			b.ReportAllocs()
			for b.Loop() {
				advance(b, cluster, 1)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*max(w.Entities, 1)), "ns/entity")
		})
	}
}

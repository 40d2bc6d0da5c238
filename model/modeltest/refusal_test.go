package modeltest_test

import (
	"strings"
	"testing"

	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/modeltest"
)

func kindOf[T any](w *model.World) { model.NewKind[T](w, "thing") }

func TestModelsThatCannotWorkAreRefused(t *testing.T) {
	grid := model.Grid{Width: 10, Height: 10, Reach: 1}
	for want, declare := range map[string]func(w *model.World){
		"refer to another entity by its ID": kindOf[struct{ Friend *walker }],
		"use a fixed array and a count":     kindOf[struct{ Path []float64 }],
		"a map: use a fixed array":          kindOf[struct{ Seen map[model.ID]int }],
		"a string: use an integer code":     kindOf[struct{ Name string }],
		"Pets[0].Name (string)":             kindOf[struct{ Pets [2]struct{ Name string } }],
		`layer "floor": `:                   func(w *model.World) { w.Grid(grid); model.NewLayer[[]int](w, "floor") },
		"message string: ":                  func(w *model.World) { model.NewMessage[string](w, model.Anyone) },

		"no entities and no layers": func(*model.World) {},
		"two spaces":                func(w *model.World) { w.Grid(grid); w.Space(model.Space{Width: 1, Height: 1}) },
		"need a space":              func(w *model.World) { model.NewLayer[int](w, "floor") },
		"in sight need a space":     func(w *model.World) { kindOf[walker](w); model.NewMessage[int](w, model.InSight) },
		"need links":                func(w *model.World) { kindOf[walker](w); model.NewMessage[int](w, model.Linked) },
		"is empty or taken":         func(w *model.World) { kindOf[walker](w); kindOf[tile](w) },
		"a column of every entity":  func(w *model.World) { w.Grid(grid); kindOf[tile](w) },
		"more than half way round":  func(w *model.World) { w.Space(model.Space{Width: 9, Height: 20, Reach: 5}); kindOf[walker](w) },
		"layers need whole sides":   func(w *model.World) { w.Space(model.Space{Width: 9.5, Height: 9}); model.NewLayer[int](w, "floor") },
		"name a file in input.network": func(w *model.World) {
			model.NewKind[walker](w, "a").Network(nil)
		},
		"two networks": func(w *model.World) {
			model.NewKind[walker](w, "a").Network(nil)
			model.NewKind[walker](w, "b").Network(nil)
		},
		"only in sight or along a link": func(w *model.World) {
			model.ClaimEntity(model.NewKind[walker](w, "a"), func(*agent, walker) bool { return true }, nil)
		},
		"do not fit one to a cell": func(w *model.World) {
			w.Grid(model.Grid{Width: 3, Height: 3, OnePerCell: true})
			model.NewKind[walker](w, "a").Populate(10, nil)
		},
		"two rules in one phase": func(w *model.World) {
			k := model.NewKind[walker](w, "a")
			k.Step(func(*agent) {})
			k.Step(func(*agent) {})
		},
		"at most 16 phases": func(w *model.World) {
			for range 16 {
				w.Phase()
			}
		},
	} {
		m := model.Define("faulty", "", struct{}{}, func(w *model.World, _ *struct{}) { declare(w) })
		if _, err := modeltest.Run(m, 1); !refusal.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

func TestPlacementThatCannotWorkIsRefused(t *testing.T) {
	spaceless := model.Define("spaceless", "", struct{}{}, func(w *model.World, _ *struct{}) { kindOf[walker](w) })
	for placement, m := range map[string]*model.Model{"free": sound, "territory": spaceless} {
		if _, err := modeltest.Run(m, 1, "balance.placement="+placement); !refusal.Is(err) || !strings.Contains(err.Error(), "balance.placement") {
			t.Errorf("%s placement gives %v", placement, err)
		}
	}
}

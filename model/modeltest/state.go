package modeltest

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/wire"
)

// state is a whole world after a step, free of any trace of its layout.
type state struct {
	world    *engine.World
	entities []entity // in order of ID
	layers   [][]byte // each row by row
}

type entity struct {
	engine.Entity
	private []byte
}

func (r *run) state() (*state, error) {
	s := &state{world: r.world}
	for _, l := range r.world.Layers {
		s.layers = append(s.layers, make([]byte, s.width()*int(r.world.Space.Height)*l.Layout.Size))
	}
	for _, parcel := range r.cluster.Parcels() {
		for _, rows := range parcel.Rows {
			if err := s.addRows(rows); err != nil {
				return nil, err
			}
		}
		for _, patch := range parcel.Patches {
			s.addPatch(patch)
		}
	}
	slices.SortFunc(s.entities, func(a, b entity) int { return cmp.Compare(a.ID, b.ID) })
	return s, nil
}

func (s *state) addRows(rows *wire.Rows) error {
	first := len(s.entities)
	err := s.world.EachEntity(&wire.Parcel{Rows: []*wire.Rows{rows}}, func(e engine.Entity) error {
		s.entities = append(s.entities, entity{Entity: e})
		return nil
	})
	if err != nil {
		return err
	}
	for _, p := range rows.Private {
		s.entities[first+int(p.Row)].private = p.Data
	}
	return nil
}

func (s *state) addPatch(p *wire.Patch) {
	size := s.world.Layers[p.Layer].Layout.Size
	rowBytes := int(p.Width) * size
	for y := range int(p.Height) {
		at := ((int(p.Y)+y)*s.width() + int(p.X)) * size
		copy(s.layers[p.Layer][at:], p.Cells[y*rowBytes:][:rowBytes])
	}
}

func (s *state) width() int { return int(s.world.Space.Width) }

// name is what entities.csv calls an entity.
func (s *state) name(id uint64) string {
	if name, ok := s.world.Name(id); ok {
		return name
	}
	return strconv.FormatUint(id, 10)
}

package results

import (
	"errors"
	"fmt"
	"io"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/shard"
	"github.com/starling-sim/starling/internal/wire"
)

// A save is the whole world after one step, in a sorted shard for each LP.
type save struct {
	*engine.World
	step   int64
	shards []Shard
}

// A source gives the parcels of one shard, and nil after the last.
type source func() (*wire.Parcel, error)

// read calls use with all the shards open.
func (s save) read(use func([]source) error) error {
	signature := s.Signature()
	var sources []source
	for lp, open := range s.shards {
		blame := func(err error) error { return fmt.Errorf("LP %d: %w", lp, err) }
		file, err := open()
		if err != nil {
			return blame(err)
		}
		defer file.Close()
		r, err := shard.NewReader(file)
		if err != nil {
			return blame(err)
		}
		defer r.Close()
		switch h := r.Header(); {
		case h.Signature != signature:
			return blame(errors.New("the shard is of another model, or another version of it"))
		case h.Step != s.step:
			return blame(fmt.Errorf("the shard is of step %d, not %d", h.Step, s.step))
		case !h.Sorted:
			return blame(errors.New("the shard is not sorted"))
		}
		sources = append(sources, func() (*wire.Parcel, error) {
			p, err := r.Next()
			if err != nil && !errors.Is(err, io.EOF) {
				return nil, blame(err)
			}
			return p, nil
		})
	}
	return use(sources)
}

package lp

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/scenario"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// prepareRun makes the run's world, once its inputs are here.
func (n *Node) prepareRun(r *run) {
	inputs := inputBlobs(r.spec.Inputs)
	if r.world != nil || r.worldErr != nil || r.preparing || !n.has(inputs) {
		return
	}
	r.preparing = true
	var (
		world *engine.World
		err   error
		whole bool
	)
	c := &n.config
	n.queue(&Job{Lane: EngineLane, run: func() {
		if whole = verify(c.Store, inputs); whole {
			world, err = prepare(c, r.spec)
			whole = err == nil || verify(c.Store, inputs)
		}
	}, done: func() {
		r.preparing = false
		switch {
		case !whole:
			n.keeper.dirty = true // The damaged copy is gone, and another will be fetched.
		case err == nil:
			r.world = world
		default:
			if r.worldErr = err; r == n.run && r.outcome == nil {
				n.fail(fmt.Errorf("%s cannot prepare the run: %w", n.name(c.ID), err))
			}
		}
	}})
}

// prepare is for jobs.
func prepare(c *Config, spec *wire.Run) (*engine.World, error) {
	do := func() (*engine.World, error) {
		s, err := scenario.Parse(spec.Name, spec.Scenario, nil, c.Models.Catalog())
		if err != nil {
			return nil, err
		}
		// The world outlives this call, so it must not hold on to more than the store.
		blobs, inputs := c.Store, spec.Inputs
		return c.Models.Prepare(s, func(path string) (io.ReadCloser, error) {
			for _, in := range inputs {
				if in.Path == path {
					return openBlob(blobs, hashOf(in.Blob))
				}
			}
			return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
		})
	}
	if c.Prepare == nil {
		return do()
	}
	key := sha256.New()
	key.Write(spec.Scenario)
	for _, in := range spec.Inputs {
		key.Write(in.Blob.Hash)
	}
	return c.Prepare(string(key.Sum(nil)), do)
}

func openBlob(s store.Store, h store.Hash) (io.ReadCloser, error) {
	b, err := s.Open(h)
	if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{store.Reader(b), b}, nil
}

// readBlob returns up to size bytes from offset.
func readBlob(s store.Store, h store.Hash, offset, size int64) ([]byte, error) {
	b, err := s.Open(h)
	if err != nil {
		return nil, err
	}
	defer b.Close()
	data := make([]byte, max(0, min(size, b.Size()-offset)))
	_, err = io.ReadFull(io.NewSectionReader(b, offset, size), data)
	return data, err
}

// verify reads blobs again, and removes all those that are damaged.
func verify(s store.Store, blobs []*wire.Blob) bool {
	whole := true
	for _, b := range blobs {
		whole = s.Verify(hashOf(b)) && whole
	}
	return whole
}

func (n *Node) has(blobs []*wire.Blob) bool {
	for _, b := range blobs {
		if !n.config.Store.Has(hashOf(b)) {
			return false
		}
	}
	return true
}

// shortOfMemory says why some members cannot hold a world, or returns "".
func shortOfMemory(w *engine.World, seats []*wire.Seat) string {
	total, counted := 0.0, map[string]bool{}
	for _, s := range seats {
		if s.Memory == 0 {
			return ""
		}
		if s.Machine == "" || !counted[s.Machine] {
			total, counted[s.Machine] = total+float64(s.Memory), true
		}
	}
	if need := float64(w.Bytes()); need > total {
		return fmt.Sprintf("the run needs about %.1f GB of memory, and the daemons present have %.1f GB", need/1e9, total/1e9)
	}
	return ""
}

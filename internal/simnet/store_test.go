package simnet

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/lp"
	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/internal/store"
)

func TestCheckpointsHaveThreeCopiesAndArePruned(t *testing.T) {
	c := start(t, lan(5), toml("model='walk' steps=100 checkpoint.every='1s' %s", static))
	c.await(c.Daemons[0], "six checkpoints", func(s lp.Status) bool { return s.Checkpoints >= 6 })
	c.do(c.Daemons[0], lp.Pause{})
	m := c.do(c.Daemons[4], lp.Checkpoint{}).Manifest
	c.Pass(time.Second)
	for i, d := range c.Daemons {
		if got := len(d.Store.Hashes()); got != 2*3 || c.copies(m.Shards()[i].Hash) != 3 {
			t.Errorf("%s holds %d blobs, and its shard has %d copies", d.ID, got, c.copies(m.Shards()[i].Hash))
		}
	}
}

func TestCorruptShardFallsBack(t *testing.T) {
	for copies, want := range map[int]int64{1: 20, 2: 20, 3: 10} {
		c := start(t, lan(5), toml("model='walk' steps=40 checkpoint.every=10 %s", static))
		c.awaitStep(c.Daemons[0], 20)
		m := c.do(c.Daemons[0], lp.Checkpoint{}).Manifest
		c.awaitStep(c.Daemons[0], 23)
		for _, d := range c.Daemons[1 : 1+copies] {
			d.Store.Corrupt(m.Shards()[1].Hash)
		}
		c.Daemons[0].Kill()
		if c.wantRecoveries(c.Daemons[4], want); m.Step() != 20 || !strings.Contains(c.Log(), "damaged") {
			t.Errorf("no warning of damage to the checkpoint of step %d", m.Step())
		}
	}
}

func TestCorruptResultsAreMended(t *testing.T) {
	c := checkpointed(t, 3)
	d := c.Daemons[0]
	c.awaitState(d, lp.Finished)
	for _, h := range d.Store.Hashes() {
		d.Store.Corrupt(h)
		c.Daemons[1].Store.Corrupt(h)
	}
	c.finish(d)
}

func TestFullDiskKeepsTheLastGoodCheckpoint(t *testing.T) {
	c := checkpointed(t, 3)
	var good [][]store.Hash
	for _, d := range c.Daemons {
		good = append(good, d.Store.Hashes())
		d.Store.SetFull(true)
	}
	c.await(c.Daemons[0], "more checkpoints", func(s lp.Status) bool { return s.Checkpoint >= 70 })
	for i, d := range c.Daemons {
		if w := d.Status().Warnings; len(w) != 1 || !strings.Contains(w[0], "no space") {
			t.Errorf("%s warns of %q", d.ID, w)
		}
		// A restart loses what was only in memory.
		d.Unplug()
		keep := map[store.Hash]bool{}
		for _, h := range good[i] {
			keep[h] = true
		}
		d.Store.Prune(keep)
		d.Start()
	}
	c.wantRecoveries(c.Daemons[0], 20)
}

// resume submits a checkpoint, whose blobs it takes from a store.
func (c *cluster) resume(m *lp.Manifest, from store.Store, change ...string) error {
	d := c.Daemons[0]
	for _, b := range m.Blobs() {
		blob, err := from.Open(b.Hash)
		must(c.t, err)
		_, _, err = store.Put(d.Store, store.Reader(blob), true)
		must(c.t, err)
	}
	text := strings.NewReplacer(change...).Replace(string(m.Scenario()))
	_, err := d.Do(lp.Submit{Name: "saved", Scenario: []byte(text), From: m, Daemons: len(c.Daemons)})
	return err
}

func TestGoOnFromACheckpoint(t *testing.T) {
	const world = "model='epidemic' params.infect=0.2 input.network='ring.txt' output.every=5"
	first := start(t, lan(4), toml("%s steps=30", world))
	source := first.Daemons[3]
	first.awaitStep(source, 12)
	saved := source.Request(lp.Checkpoint{Gather: true})
	must(t, saved.Wait(time.Minute))
	first.finish(source) // The checkpoint stays pinned meanwhile.
	m, err := lp.DecodeManifest(saved.Manifest.Encode())
	must(t, err)
	for _, daemons := range []int{1, 2, 6} {
		c := newCluster(t, lan(daemons))
		c.text = toml("%s steps=50", world)
		for change, part := range map[[2]string]string{
			{"seed = 1", "seed = 2"}: "seed", {"infect = 0.2", "infect = 0.3"}: "parameters", {"steps = 30", "steps = 3"}: "raise it",
		} {
			err := c.resume(m, source.Store, change[:]...)
			if wantError(t, err, part); !refusal.Is(err) {
				t.Errorf("%v is no refusal", err)
			}
		}
		must(t, c.resume(m, source.Store, "steps = 30", "steps = 50"))
		if s := c.wantRecoveries(c.Daemons[daemons-1]); s.EntitySteps != 60*(50-m.Step()) {
			t.Errorf("from step %d, entity_steps is %d", m.Step(), s.EntitySteps)
		}
	}
}

// The sample is the store of one of two daemons, just after a checkpoint. Its record and manifest
// must always open, and run on to the right answer.
func TestVersion1(t *testing.T) {
	const folder = "testdata/v1"
	text := toml("model='walk' params.entities=10 steps=12 checkpoint.every=5 output.every=5")
	if os.Getenv("STARLING_WRITE_SAMPLE") != "" {
		writeSample(t, folder, text)
	}
	entries, err := os.ReadDir(folder)
	must(t, err)
	c := newCluster(t, lan(1))
	c.text = text
	d := c.Daemons[0]
	d.Kill()
	var m *lp.Manifest
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		must(t, err)
		switch entry.Name() {
		case "record":
			err = d.Store.SaveRecord(data)
		case "manifest":
			m, err = lp.DecodeManifest(data)
		default:
			_, _, err = store.Put(d.Store, bytes.NewReader(data), false)
		}
		must(t, err)
	}
	// Other processors may fuse multiply-adds, and then rightly come to another answer.
	finish := func(c *cluster) {
		r, err := c.Daemons[0].Finish(time.Hour)
		if must(t, err); !strings.Contains(c.Log(), "arithmetic") {
			c.check(c.Daemons[0], r)
		}
	}
	other := newCluster(t, lan(3))
	other.text = text
	must(t, other.resume(m, d.Store))
	finish(other)
	d.Start()
	finish(c)
	if s := d.Status(); !slices.Equal(s.Recoveries, []lp.Recovery{{Step: 5, From: 5}}) {
		t.Errorf("the recoveries are %v", s.Recoveries)
	}
}

func writeSample(t *testing.T, folder, text string) {
	c := start(t, lan(2), text)
	d := c.Daemons[0]
	c.await(d, "a checkpoint", func(s lp.Status) bool { return s.Checkpoint == 5 })
	d.Hold()
	c.Pass(time.Second)
	record, err := d.Store.LoadRecord()
	must(t, errors.Join(err, os.MkdirAll(folder, 0o755), os.WriteFile(filepath.Join(folder, "record"), record, 0o644)))
	c.do(d, lp.Cancel{})
	m := c.do(d, lp.Checkpoint{Gather: true}).Manifest
	must(t, os.WriteFile(filepath.Join(folder, "manifest"), m.Encode(), 0o644))
	for _, b := range m.Blobs() {
		blob, err := d.Store.Open(b.Hash)
		must(t, err)
		data, err := io.ReadAll(store.Reader(blob))
		must(t, errors.Join(err, os.WriteFile(filepath.Join(folder, b.Hash.String()[:8]), data, 0o644)))
	}
}

func TestSourceOfALargeShardDies(t *testing.T) {
	o := lan(3)
	o.Bandwidth, o.Weigh = 1e7, slow(2e6)
	c := start(t, o, toml("model='walk' steps=12 params.entities=18 params.bytes=500000 checkpoint.every=4 %s", static))
	c.await(c.Daemons[0], "a checkpoint", func(s lp.Status) bool { return s.Checkpoint == 4 })
	chunks := 0
	c.Tap = func(from, _ *Daemon, message []byte) []byte {
		if from == c.Daemons[1] && len(message) > 1<<20 && !lp.IsFrame(message) {
			if chunks++; chunks == 3 {
				c.After(0, from.Kill)
			}
		}
		return message
	}
	c.wantRecoveries(c.Daemons[0], 4)
}

func TestCheckpointOfAnotherBuild(t *testing.T) {
	first := start(t, lan(2), toml("model='walk' steps=5"))
	r, err := first.Daemons[0].Finish(time.Hour)
	must(t, err)
	altered := func(text string) *lp.Manifest {
		data := bytes.Replace(r.Manifest.Encode(), []byte(text), bytes.Repeat([]byte("x"), len(text)), 1)
		data = data[:len(data)-sha256.Size]
		sum := sha256.Sum256(data)
		m, err := lp.DecodeManifest(append(data, sum[:]...))
		must(t, err)
		return m
	}
	c := newCluster(t, lan(2))
	c.text = toml("model='walk' steps=9")
	wantError(t, c.resume(altered("kind walker"), first.Daemons[0].Store), "changed its state")
	must(t, c.resume(altered(engine.Arithmetic()), first.Daemons[0].Store, "steps = 5", "steps = 9"))
	c.finish(c.Daemons[1])
	if w := c.Daemons[1].Status().Warnings; len(w) != 1 || !strings.Contains(w[0], "arithmetic") {
		t.Errorf("the warnings are %q", w)
	}
}

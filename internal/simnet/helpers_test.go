package simnet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/lockstep"
	"github.com/starling-sim/starling/internal/lp"
	"github.com/starling-sim/starling/internal/scenario"
	"github.com/starling-sim/starling/internal/shard"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/ants"
	"github.com/starling-sim/starling/model/epidemic"
	"github.com/starling-sim/starling/model/flock"
	"github.com/starling-sim/starling/model/hotspot"
	"github.com/starling-sim/starling/model/life"
	"github.com/starling-sim/starling/model/particles"
	"github.com/starling-sim/starling/model/schelling"
	"github.com/starling-sim/starling/model/wireless"
	"github.com/starling-sim/starling/model/wolfsheep"
)

type walkParams struct {
	Entities int
	Side     float64
	// Corner is the fraction that starts in one sixteenth of the world.
	Corner float64
	// All die in step DieAt, one panics in step PanicAt, and each carries Bytes.
	DieAt, PanicAt, Bytes int
}

type walker struct{ Steps, Seen int64 }

var walk = model.Define("walk", "Walkers that count", walkParams{Entities: 100, Side: 64}, func(w *model.World, p *walkParams) {
	w.Space(model.Space{Width: p.Side, Height: p.Side, Bounded: true, Reach: 1, Stride: 1})
	walkers := model.NewKind[walker](w, "walker")
	walkers.KeepPrivateBytes()
	walkers.Populate(p.Entities, func(a *model.Agent[walker]) {
		if x, y := a.Position(); float64(a.Index()) < p.Corner*float64(p.Entities) {
			a.MoveTo(x/4, y/4)
		}
		if p.Bytes > 0 {
			noise := make([]byte, p.Bytes)
			_, _ = rand.NewChaCha8([32]byte{byte(a.Index())}).Read(noise)
			a.SetPrivate(noise)
		}
	})
	walkers.Step(func(a *model.Agent[walker]) {
		if a.Step() == p.PanicAt && a.ID() == 7 {
			panic("the rule gave up")
		}
		if a.Step() == p.DieAt {
			a.Die()
		}
		a.State.Steps++
		a.State.Seen += int64(len(a.Neighbours()))
		dx, dy := a.Rand().Direction()
		a.Move(dx/2, dy/2)
	})
	w.Report("walkers", walkers.Count())
	w.Report("seen", walkers.Sum(func(s *walker) float64 { return float64(s.Seen) }))
})

var models = func() (all engine.Models) {
	for _, m := range []*model.Model{
		walk, flock.Model, particles.Model, wireless.Model, hotspot.Model, epidemic.Model, life.Model, ants.Model, wolfsheep.Model, schelling.Model,
	} {
		all = append(all, (*engine.Model)(m))
	}
	return all
}()

var files = map[string][]byte{"ring.txt": func() (text []byte) {
	for i := range 60 {
		text = fmt.Appendf(text, "%d %d\n%d %d\n", i, (i+1)%60, i, (i+7)%60)
	}
	return text
}()}

// tiny has a small world of every model. Those with cells have no free placement.
var tiny = []struct {
	text string
	free bool
}{
	{"model='flock' params.entities=80 params.side=150", true},
	{"model='particles' params.entities=100", true},
	{"model='wireless' params.entities=80 params.side=2000 params.speed=40 params.state_bytes=20", true},
	{"model='hotspot' params.entities=100 params.side=60 params.radius=15 params.drift=2 params.work=3", true},
	{"model='epidemic' params.entities=100 params.degree=4 params.infect=0.3", true},
	{"model='epidemic' params.entities=80 params.degree=2 params.infect=0.3 params.side=24", true},
	{"model='epidemic' params.infect=0.5 input.network='ring.txt'", true},
	{"model='life' params.width=20 params.height=16", false},
	{"model='ants' params.side=16 params.entities=60", false},
	{"model='wolfsheep' params.side=14 params.sheep=50 params.wolves=10", false},
	{"model='schelling' params.side=14 params.entities=100 params.happy=5", false},
}

// toml turns words of the form key=value into a scenario.
func toml(format string, args ...any) string {
	return strings.Join(strings.Fields(fmt.Sprintf(format, args...)), "\n")
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// drawScenario returns a tiny world with some combination of the ways to balance it.
func drawScenario(r *rand.Rand, steps int) string {
	world := pick(r, tiny...)
	placement, start := "auto", pick(r, "auto", "strips", "blocks")
	if strings.Contains(world.text, "epidemic") && !strings.Contains(world.text, "side") {
		start = pick(r, "auto", "random")
	} else if world.free {
		if placement = pick(r, "territory", "free"); placement == "free" {
			start = pick(r, start, "random")
		}
	}
	return toml("%s steps=%d seed=%d balance.placement='%s' balance.start='%s' balance.global='%s' balance.local='%s' balance.factor=%s "+
		"balance.cooldown=%d balance.window=%d balance.quota='%s' balance.maha=%v",
		world.text, steps, 1+r.IntN(2), placement, start, pick(r, "auto", "tasyn", "gensyn", "off"),
		pick(r, "auto", "steps", "interactions", "lazy", "off"), pick(r, "'auto'", "0.5", "1.2"),
		pick(r, 0, 2, 10), pick(r, 2, 10), pick(r, "asymmetric", "symmetric"), r.IntN(2) == 0)
}

// eachSeed runs a test for so many seeds, for STARLING_SEEDS of them, or for STARLING_SEED alone.
func eachSeed(t *testing.T, count uint64, test func(t *testing.T, seed uint64, r *rand.Rand)) {
	first := uint64(1)
	if n, err := strconv.ParseUint(os.Getenv("STARLING_SEEDS"), 10, 64); err == nil {
		count = n
	}
	if seed, err := strconv.ParseUint(os.Getenv("STARLING_SEED"), 10, 64); err == nil {
		first, count = seed, 1
	}
	for seed := first; seed < first+count; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			test(t, seed, rand.New(rand.NewPCG(seed, 1)))
		})
	}
}

func soak() bool { return os.Getenv("STARLING_SOAK") != "" }

// answer is what one engine makes of a scenario, with no LP around it.
type answer struct {
	world  *engine.World
	digest string
	series [][]float64
	// digests are by step, for short runs.
	digests map[int64]string
}

var answers sync.Map

func answerTo(t testing.TB, text string) *answer {
	t.Helper()
	key := strings.Join(slices.DeleteFunc(strings.Fields(text), func(word string) bool {
		return strings.HasPrefix(word, "balance.") || strings.HasPrefix(word, "checkpoint.") || strings.HasPrefix(word, "output.")
	}), "\n")
	if a, known := answers.Load(key); known {
		return a.(*answer)
	}
	s, err := scenario.Parse("scenario.toml", []byte(key), nil, models.Catalog())
	must(t, err)
	w, err := models.Prepare(s, func(path string) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(files[path])), nil })
	must(t, err)
	c, err := lockstep.New(w, 1, engine.Options{Workers: 1})
	must(t, err)
	a := &answer{world: w, digests: map[int64]string{}}
	for step := range s.Steps {
		must(t, c.Step())
		row, err := c.Row()
		must(t, err)
		if a.series = append(a.series, slices.Clone(row)); s.Steps <= 100 {
			a.digests[step+1] = c.Digest()
		}
	}
	a.digest = c.Digest()
	answers.Store(key, a)
	return a
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("got the error %v, want one with %q", err, part)
	}
}

// cluster is a net under test, which prints its log if the test fails.
type cluster struct {
	*Net
	t    testing.TB
	text string
}

func newCluster(t testing.TB, o Options) *cluster {
	o.Models = models
	c := &cluster{Net: New(o), t: t}
	t.Cleanup(func() {
		if !t.Failed() {
			return
		}
		t.Logf("scenario: %s\n%s", strings.Join(strings.Fields(c.text), " "), c.Log())
		for _, d := range c.Daemons {
			if d.Up() {
				s := d.Status()
				t.Logf("%s is %s at step %d of epoch %d, waiting for %v %s", d.ID, s.State, s.Step, s.Epoch, s.WaitingFor, s.Reason)
			}
		}
	})
	return c
}

// start submits a scenario at the first daemon.
func start(t testing.TB, o Options, text string) *cluster {
	t.Helper()
	if strings.Contains(text, "ring.txt") {
		o.Files = files
	}
	c := newCluster(t, o)
	c.text = text
	must(t, c.Daemons[0].Submit(text))
	return c
}

// lan has so many daemons, on which a hundred entities take a second a step in all.
func lan(daemons int) Options {
	return Options{Daemons: daemons, Latency: time.Millisecond, Jitter: time.Millisecond, DiskTime: 5 * time.Millisecond, Weigh: slow(1e5)}
}

func slow(factor float64) func(x, y float64, step int64) float64 {
	return func(_, _ float64, _ int64) float64 { return factor }
}

func (c *cluster) await(d *Daemon, what string, condition func(lp.Status) bool) {
	c.t.Helper()
	if err := d.Await(10*time.Minute, condition); err != nil {
		c.t.Fatalf("waiting for %s: %v", what, err)
	}
}

func (c *cluster) awaitStep(d *Daemon, step int64) {
	c.t.Helper()
	c.await(d, fmt.Sprint("step ", step), func(s lp.Status) bool { return s.Step >= step })
}

func (c *cluster) awaitState(d *Daemon, state lp.State) {
	c.t.Helper()
	c.await(d, string(state), func(s lp.Status) bool { return s.State == state })
}

func (c *cluster) do(d *Daemon, r lp.Request) lp.Reply {
	c.t.Helper()
	reply, err := d.Do(r)
	must(c.t, err)
	return reply
}

// finish waits for the end, and checks all results against those of one engine.
func (c *cluster) finish(d *Daemon) *lp.Summary {
	c.t.Helper()
	r, err := d.Finish(time.Hour)
	must(c.t, err)
	c.check(d, r)
	return r.Summary
}

func (c *cluster) check(d *Daemon, r *Result) {
	c.t.Helper()
	want := answerTo(c.t, c.text)
	if r.Summary.Digest != want.digest {
		c.t.Fatalf("the digest is %s, want %s", r.Summary.Digest, want.digest)
	}
	same := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	if !slices.EqualFunc(r.Series, want.series, func(a, b []float64) bool { return slices.EqualFunc(a, b, same) }) {
		c.t.Fatalf("the series of %d rows differs from the right one of %d", len(r.Series), len(want.series))
	}
	s, err := scenario.Parse("scenario.toml", r.Manifest.Scenario(), nil, models.Catalog())
	must(c.t, err)
	if s.Output.Entities && digestOf(c.t, want.world, d.Store, r.Manifest.Shards()) != want.digest {
		c.t.Fatal("the final shards do not hold the final state")
	}
	snapshots := r.Manifest.Snapshots()
	if every := s.Output.Every; every > 0 && int64(len(snapshots)) != s.Steps/every {
		c.t.Fatalf("there are %d snapshots, want %d", len(snapshots), s.Steps/every)
	}
	for i, snapshot := range snapshots {
		if snapshot.Step != int64(i+1)*s.Output.Every || digestOf(c.t, want.world, d.Store, snapshot.Shards) != want.digests[snapshot.Step] {
			c.t.Fatalf("snapshot %d, of step %d, is wrong", i, snapshot.Step)
		}
	}
}

func digestOf(t testing.TB, w *engine.World, blobs store.Store, shards []lp.Blob) string {
	e := engine.New(w, engine.Options{Workers: 1})
	for _, s := range shards {
		blob, err := blobs.Open(s.Hash)
		must(t, err)
		r, err := shard.NewReader(store.Reader(blob))
		must(t, err)
		if !r.Header().Sorted {
			t.Fatal("a shard for export is not sorted")
		}
		for p, err := r.Next(); !errors.Is(err, io.EOF); p, err = r.Next() {
			must(t, err)
			must(t, e.Load(p))
		}
		r.Close()
	}
	return w.Digest([]engine.Digest{e.Digest()})
}

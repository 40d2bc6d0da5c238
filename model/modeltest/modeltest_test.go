package modeltest_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/modeltest"
)

type walker struct{ Age, Ticket int }

type agent = model.Agent[walker]

// walkers is a sound model, but for what the rule from declare does from step 3 on.
func walkers(declare func(w *model.World, k *model.Kind[walker]) func(*agent)) *model.Model {
	return model.Define("walkers", "", struct{}{}, func(w *model.World, _ *struct{}) {
		w.Grid(model.Grid{Width: 40, Height: 30, Reach: 2, Stride: 1})
		k := model.NewKind[walker](w, "walker")
		k.Populate(200, nil)
		rule := declare(w, k)
		k.Step(func(a *agent) {
			if a.State.Age++; a.Step() >= 3 {
				rule(a)
			}
			a.Wander()
		})
		w.Report("age", k.Mean(func(s *walker) float64 { return float64(s.Age) }))
	})
}

// Atomic, so that the faults below are wrong without being data races too.
var calls atomic.Int64

func call() int { return int(calls.Add(1)) }

func TestCheckNamesTheFirstDifference(t *testing.T) {
	for name, test := range map[string]struct {
		declare func(w *model.World, k *model.Kind[walker]) func(*agent)
		want    string
	}{
		"package variable": {func(*model.World, *model.Kind[walker]) func(*agent) {
			return func(a *agent) { a.State.Ticket = call() }
		}, `step 3: walker 0: ticket is \d+, not \d+\n\(on 2 LPs with 1 worker`},

		"captured variable that no order within a step changes": {func(*model.World, *model.Kind[walker]) func(*agent) {
			var census [10]atomic.Int64
			return func(a *agent) { census[a.Step()].Add(1); a.State.Ticket = int(census[a.Step()-1].Load()) }
		}, `step 4: walker 0: ticket is \d+, not 200`},

		"map iteration": {func(*model.World, *model.Kind[walker]) func(*agent) {
			return func(a *agent) {
				seen := map[model.ID]bool{}
				for _, n := range a.Neighbours() {
					seen[n.ID()] = true
				}
				for id := range seen {
					a.State.Ticket = int(id)
				}
			}
		}, `step 3: walker \d+: ticket is \d+, not \d+`},

		"death": {func(*model.World, *model.Kind[walker]) func(*agent) {
			done := false
			return func(a *agent) {
				if !done {
					done = true
					a.Die()
				}
			}
		}, `step 3: walker \d+ (is missing|should not exist)`},

		"private bytes": {func(_ *model.World, k *model.Kind[walker]) func(*agent) {
			k.KeepPrivateBytes()
			return func(a *agent) { a.SetPrivate(fmt.Append(nil, call())) }
		}, `step 3: walker 0: its private bytes differ`},

		"cell": {func(w *model.World, _ *model.Kind[walker]) func(*agent) {
			model.NewLayer[struct{ Mark int }](w, "floor").Step(func(c *model.Cell[struct{ Mark int }]) {
				if x, y := c.Position(); x == 37 && y == 21 && c.Step() == 2 {
					c.State.Mark = call()
				}
			})
			return func(*agent) {}
		}, `step 2: cell \(37, 21\) of floor: mark is`},

		"message": {func(w *model.World, _ *model.Kind[walker]) func(*agent) {
			note := model.NewMessage[int](w, model.Anyone)
			return func(a *agent) {
				for _, letter := range note.Inbox(a) {
					a.State.Ticket = letter.Body()
				}
				note.SendAfter(a, 7, 2, call())
			}
		}, `the messages sent in step 3 differ, and then in step 5, walker 7: ticket`},

		"unread message": {func(w *model.World, _ *model.Kind[walker]) func(*agent) {
			note := model.NewMessage[int](w, model.Anyone)
			return func(a *agent) { note.Send(a, 7, call()) }
		}, `the messages sent in step 3 differ\n`},

		"statistic": {func(w *model.World, _ *model.Kind[walker]) func(*agent) {
			counter := w.Counter("calls")
			return func(a *agent) { counter.Add(a, float64(call())) }
		}, `step 3: statistic calls is`},

		"panic": {func(*model.World, *model.Kind[walker]) func(*agent) {
			return func(*agent) { panic("out of luck") }
		}, `out of luck`},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := modeltest.Check(walkers(test.declare), 6)
			if err == nil || !regexp.MustCompile(test.want).MatchString(err.Error()) {
				t.Fatalf("got %v, want %s", err, test.want)
			}
		})
	}
}

type tile struct{ X, Y int16 }

var sound = walkers(func(w *model.World, _ *model.Kind[walker]) func(*agent) {
	model.NewLayer[tile](w, "floor").Fill(func(c *model.Cell[tile]) {
		x, y := c.Position()
		*c.State = tile{int16(x), int16(y)}
	})
	return func(a *agent) { a.State.Ticket = int(a.ID()) }
})

func TestResult(t *testing.T) {
	result, err := modeltest.Check(sound, 4)
	if err != nil {
		t.Fatal(err)
	}
	if ages := result.Series("age"); !slices.Equal(ages, []float64{1, 2, 3, 4}) {
		t.Errorf("ages are %v", ages)
	}
	all, floor := modeltest.Entities[walker](result, "walker"), modeltest.Cells[tile](result, "floor")
	if len(all) != 200 || len(floor) != 30 || len(floor[0]) != 40 {
		t.Fatalf("%d walkers on %d by %d cells", len(all), len(floor[0]), len(floor))
	}
	for i, e := range all {
		under := floor[int(e.Y)][int(e.X)]
		if e.ID != model.ID(i) || e.Name != fmt.Sprint(i) || e.State != (walker{4, i}) || under != (tile{int16(e.X), int16(e.Y)}) {
			t.Fatalf("walker %d is %+v, on %v", i, e, under)
		}
	}
}

func TestMistakesInTheTestAreExplained(t *testing.T) {
	if _, err := modeltest.Run(sound, 1, "sead=2"); err == nil || !strings.Contains(err.Error(), "seed") {
		t.Errorf("a mistyped setting gives %v", err)
	}
	result, err := modeltest.Run(sound, 0)
	if err != nil {
		t.Fatal(err)
	}
	for want, ask := range map[string]func(){
		`no statistic "ages", only ["age"]`: func() { result.Series("ages") },
		`no kind "bird"`:                    func() { modeltest.Entities[walker](result, "bird") },
		`"floor" does not hold a int32`:     func() { modeltest.Cells[int32](result, "floor") },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %s, want %s", got, want)
				}
			}()
			ask()
		}()
	}
}

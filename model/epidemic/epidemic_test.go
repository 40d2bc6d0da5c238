package epidemic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/model/modeltest"
)

func TestOneAnswer(t *testing.T) {
	for _, side := range []string{"0", "70"} {
		result, err := modeltest.Check(Model, 45, "params.entities=1500", "params.side="+side)
		if err != nil {
			t.Fatalf("side %s: %v", side, err)
		}
		s, i, r := result.Series("susceptible"), result.Series("infected"), result.Series("recovered")
		for step := 1; step < len(s); step++ {
			if s[step]+i[step]+r[step] != 1500 || s[step] > s[step-1] || r[step] < r[step-1] {
				t.Fatalf("side %s, step %d: S, I and R are %v, %v and %v", side, step+1, s[step], i[step], r[step])
			}
		}
		first := 0
		for _, p := range modeltest.Entities[person](result, "person") {
			if p.State.InfectedAt == 0 {
				first++
			}
		}
		if first != 16 || r[44] < 100 {
			t.Errorf("side %s: %d began it, and %v recovered", side, first, r[44])
		}
	}
}

// Check has layouts of 1 and 5 LPs among its own.
func TestInfectedAtIsBreadthFirstDistance(t *testing.T) {
	for _, directed := range []bool{false, true} {
		r := rand.New(rand.NewPCG(1, 2))
		links, text := map[string][]string{}, "source,target\n"
		for edge := range 560 {
			from, to := fmt.Sprint("p", r.IntN(400)), fmt.Sprint("p", r.IntN(400))
			if edge < 3 {
				from = "zero"
			}
			text += from + "," + to + "\n"
			if links[from] = append(links[from], to); !directed {
				links[to] = append(links[to], from)
			}
		}
		distance := map[string]int{"zero": 0}
		for queue := []string{"zero"}; len(queue) > 0; queue = queue[1:] {
			for _, next := range links[queue[0]] {
				if _, seen := distance[next]; !seen {
					distance[next], queue = distance[queue[0]]+1, append(queue, next)
				}
			}
		}
		path := filepath.Join(t.TempDir(), "contacts.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		result, err := modeltest.Check(Model, 30, "input.network="+path, fmt.Sprint("input.directed=", directed),
			"params.first=zero", "params.infect=1", "params.recover=0")
		if err != nil {
			t.Fatal(err)
		}
		people := modeltest.Entities[person](result, "person")
		if len(distance) < 100 || len(distance) >= len(people) {
			t.Fatalf("%d of %d can be reached: the test needs some of each", len(distance), len(people))
		}
		for _, p := range people {
			want, reached := distance[p.Name]
			if !reached {
				want = -1
			}
			if p.State.InfectedAt != want {
				t.Fatalf("directed %v: %s was infected at %d, want %d", directed, p.Name, p.State.InfectedAt, want)
			}
		}
	}
}

func TestWalkersInfectThoseInReach(t *testing.T) {
	at := func(step int) []modeltest.Entity[person] {
		result, err := modeltest.Run(Model, step, "params.entities=300", "params.degree=0", "params.side=40", "params.reach=2", "params.infect=1")
		if err != nil {
			t.Fatal(err)
		}
		return modeltest.Entities[person](result, "person")
	}
	before, after := at(1), at(2)
	for i, p := range before {
		exposed := false
		for _, other := range before {
			cells := max(math.Abs(math.Remainder(other.X-p.X, 40)), math.Abs(math.Remainder(other.Y-p.Y, 40)))
			exposed = exposed || cells <= 2 && other.State.Status == infected && p.State.Status == susceptible
		}
		if exposed != (after[i].State.InfectedAt == 2) {
			t.Fatalf("%+v became %+v, and exposed is %v", p, after[i], exposed)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, setting := range []string{"params.first=nobody", "params.first=10000", "params.degree=3"} {
		key, _, _ := strings.Cut(setting, "=")
		if _, err := modeltest.Run(Model, 1, setting); !refusal.Is(err) || !strings.Contains(err.Error(), key) {
			t.Errorf("%s gives %v", setting, err)
		}
	}
}

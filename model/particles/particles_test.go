package particles

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

func TestOneAnswer(t *testing.T) {
	if _, err := modeltest.Check(Model, 60, "params.entities=1600", "params.temperature=3"); err != nil {
		t.Fatal(err)
	}
}

type atom struct{ x, y, vx, vy float64 }

// lattice returns a shaken square of atoms, and the side of their world.
func lattice(across int) (atoms []atom, side float64) {
	const spacing = 1.2
	r := rand.New(rand.NewPCG(1, 2))
	place := func(i int) float64 { return (float64(i)+0.5)*spacing + 0.1*(r.Float64()-0.5) }
	for i := range across * across {
		atoms = append(atoms, atom{place(i % across), place(i / across), r.NormFloat64(), r.NormFloat64()})
	}
	return atoms, float64(across) * spacing
}

func write(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// compare runs 100 steps from a CSV of start, and expects the positions of want.
func compare(t *testing.T, start, want []atom, side float64) {
	var csv strings.Builder
	csv.WriteString("id,x,y,vx,vy\n")
	for i, a := range start {
		fmt.Fprintf(&csv, "%d,%v,%v,%v,%v\n", i+1, a.x, a.y, a.vx, a.vy)
	}
	path := filepath.Join(t.TempDir(), "start.csv")
	write(t, path, csv.String())
	result, err := modeltest.Run(Model, 100, "input.entities="+path, fmt.Sprint("params.side=", side))
	if err != nil {
		t.Fatal(err)
	}
	got := modeltest.Entities[particle](result, "particle")
	if len(got) != len(start) || len(want) != len(start) {
		t.Fatalf("%d particles and %d to compare with, from %d", len(got), len(want), len(start))
	}
	worst := 0.0
	for i, p := range got {
		worst = max(worst, math.Hypot(math.Remainder(p.X-want[i].x, side), math.Remainder(p.Y-want[i].y, side)))
	}
	t.Logf("positions differ by at most %.2g", worst)
	if !(worst < 1e-8) {
		t.Fail()
	}
}

func TestEqualsVelocityVerletOverAllPairs(t *testing.T) {
	const dt = 0.005
	start, side := lattice(12)
	atoms := append([]atom(nil), start...)
	halfKick := func() {
		for i := range atoms {
			for j := range i {
				a, b := &atoms[i], &atoms[j]
				dx, dy := math.Remainder(a.x-b.x, side), math.Remainder(a.y-b.y, side)
				if r := math.Hypot(dx, dy); r < 2.5 {
					kick := (48*math.Pow(r, -13) - 24*math.Pow(r, -7)) / r * dt / 2
					a.vx, a.vy, b.vx, b.vy = a.vx+kick*dx, a.vy+kick*dy, b.vx-kick*dx, b.vy-kick*dy
				}
			}
		}
	}
	for range 100 {
		halfKick()
		for i, a := range atoms {
			atoms[i].x, atoms[i].y = a.x+a.vx*dt, a.y+a.vy*dt
		}
		halfKick()
	}
	compare(t, start, atoms, side)
}

const script = `units lj
dimension 2
atom_style atomic
read_data start.data
mass 1 1.0
pair_style lj/cut 2.5
pair_coeff 1 1 1.0 1.0
neigh_modify every 1 delay 0 check no
timestep 0.005
fix 1 all nve
run 100
write_dump all custom end.dump x y modify sort id format float %.17g
`

func TestEqualsLAMMPS(t *testing.T) {
	if _, err := exec.LookPath("lmp"); err != nil {
		t.Skip("LAMMPS is not installed: lmp comes with Debian's lammps")
	}
	start, side := lattice(50)
	var places, velocities strings.Builder
	for i, a := range start {
		fmt.Fprintln(&places, i+1, 1, a.x, a.y, 0)
		fmt.Fprintln(&velocities, i+1, a.vx, a.vy, 0)
	}
	dir := t.TempDir()
	write(t, filepath.Join(dir, "in.lj"), script)
	write(t, filepath.Join(dir, "start.data"), fmt.Sprintf(
		"start\n\n%d atoms\n1 atom types\n0 %v xlo xhi\n0 %[2]v ylo yhi\n-0.5 0.5 zlo zhi\n\nAtoms\n\n%s\nVelocities\n\n%s",
		len(start), side, &places, &velocities))
	lmp := exec.CommandContext(t.Context(), "lmp", "-in", "in.lj")
	// Open MPI would otherwise start a helper and listen on every interface.
	lmp.Dir, lmp.Env = dir, append(os.Environ(), "OMPI_MCA_ess_singleton_isolated=1", "OMPI_MCA_btl=self", "OMPI_MCA_pml=ob1")
	if out, err := lmp.CombinedOutput(); err != nil {
		t.Fatalf("lmp: %v\n%s", err, out)
	}
	dump, err := os.ReadFile(filepath.Join(dir, "end.dump"))
	if err != nil {
		t.Fatal(err)
	}
	_, rows, _ := strings.Cut(string(dump), "ITEM: ATOMS x y\n")
	var want []atom
	for row := range strings.Lines(rows) {
		var a atom
		if _, err := fmt.Sscan(row, &a.x, &a.y); err != nil {
			t.Fatalf("row %q of the dump: %v", row, err)
		}
		want = append(want, a)
	}
	compare(t, start, want, side)
}

package life

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-sim/starling/model/modeltest"
)

func run(t *testing.T, steps, width, height int, settings ...string) *modeltest.Result {
	result, err := modeltest.Run(Model, steps, append(settings, fmt.Sprint("params.width=", width), fmt.Sprint("params.height=", height))...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func board(r *modeltest.Result) [][]cell { return modeltest.Cells[cell](r, "board") }

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "pattern.rle")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOneAnswerEqualsBruteForce(t *testing.T) {
	const width, height = 67, 45
	result, err := modeltest.Check(Model, 60, "params.width=67", "params.height=45")
	if err != nil {
		t.Fatal(err)
	}
	want := board(run(t, 0, width, height))
	for step, population := range result.Series("population") {
		var block [height][width]int // the living among each cell and the eight around it
		for y, row := range want {
			for x, c := range row {
				for i := 0; i < 9 && c.Alive; i++ {
					block[(y+i/3+height-1)%height][(x+i%3+width-1)%width]++
				}
			}
		}
		alive := 0.0
		for y, row := range want {
			for x, c := range row {
				if row[x].Alive = block[y][x] == 3 || block[y][x] == 4 && c.Alive; row[x].Alive {
					alive++
				}
			}
		}
		if population != alive || alive == 0 {
			t.Fatalf("step %d: the population is %v, want %v", step+1, population, alive)
		}
	}
	if !reflect.DeepEqual(board(result), want) {
		t.Error("the boards differ")
	}
}

func TestKnownPatterns(t *testing.T) {
	for name, test := range map[string]struct {
		rle                  string
		width, height, steps int
		before, population   float64
	}{
		// Its six gliders wrap round a torus of this shape without meeting anything.
		"R-pentomino": {"x = 3, y = 3\nb2o$2o$bo!", 300, 160, 1103, 118, 116},
		"diehard":     {"x = 8, y = 3\n6bo$2o$bo3b3o!", 64, 64, 130, 2, 0},
	} {
		series := run(t, test.steps, test.width, test.height, "input.pattern="+file(t, test.rle)).Series("population")
		if end := series[test.steps-2:]; end[0] != test.before || end[1] != test.population {
			t.Errorf("%s ends with %v cells, want %v and %v", name, end, test.before, test.population)
		}
	}
}

// picture draws a board's live cells within their bounding box, which is all that
// Golly's output tells.
func picture(cells [][]cell) string {
	left, rows := len(cells[0]), make([]string, len(cells))
	for y, row := range cells {
		for x, c := range row {
			if c.Alive {
				rows[y] += strings.Repeat("b", x-len(rows[y])) + "o"
				left = min(left, x)
			}
		}
	}
	for y, row := range rows {
		rows[y] = row[min(left, len(row)):]
	}
	return strings.Trim(strings.Join(rows, "$"), "$")
}

func TestEqualsGolly(t *testing.T) {
	if _, err := exec.LookPath("bgolly"); err != nil {
		t.Skip("Golly is not installed: bgolly comes with Debian's golly")
	}
	const width, height = 128, 96
	soup := picture(board(run(t, 0, width, height)))
	start := file(t, fmt.Sprintf("#CXRLE Pos=%d,%d\nx = %d, y = %d, rule = B3/S23:T%[3]d,%[4]d\n%s!\n",
		-width/2, -height/2, width, height, strings.ReplaceAll(soup, "$", "$\n")))
	end := filepath.Join(t.TempDir(), "end.rle")
	if out, err := exec.CommandContext(t.Context(), "bgolly", "-q", "-q", "-m", "1000", "-o", end, start).CombinedOutput(); err != nil {
		t.Fatalf("bgolly: %v\n%s", err, out)
	}
	rle, err := os.ReadFile(end)
	if err != nil {
		t.Fatal(err)
	}
	want := regexp.MustCompile(`(?m)^[#x].*|[\s!]`).ReplaceAllString(string(rle), "")
	want = regexp.MustCompile(`\d+.`).ReplaceAllStringFunc(want, func(repeat string) string {
		n, _ := strconv.Atoi(repeat[:len(repeat)-1])
		return strings.Repeat(repeat[len(repeat)-1:], n)
	})
	if got := picture(board(run(t, 1000, width, height))); got != want || strings.Count(got, "o") < 100 {
		t.Errorf("after 1,000 steps the board is\n%s\nand Golly's\n%s", got, want)
	}
}

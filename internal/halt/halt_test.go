package halt

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/starling-sim/starling/topology"
)

func chain(n int) *topology.Graph {
	g := topology.NewGraph(n)
	for a := 1; a < n; a++ {
		g.Link(a-1, a)
	}
	return g
}

// script drives a chain of LPs that stay at the steps they were given.
type script struct {
	lps      []*Agreement
	started  []int
	inFlight []posted
	out      strings.Builder
}

type posted struct {
	from int
	Send
}

func (s *script) post(from int, sends []Send) {
	for _, send := range sends {
		m := send.Message
		name := fmt.Sprintf("SYN(%d)", m.Step)
		if m.Kind != kindSyn {
			name = fmt.Sprintf("%s(root %d, %d)", []string{"PRP", "ANS", "CNF"}[m.Kind-1], m.Root, m.Step)
		}
		fmt.Fprintf(&s.out, "%d > %d %s\n", from, send.To, name)
		s.inFlight = append(s.inFlight, posted{from, send})
	}
}

func (s *script) run(t *testing.T, d *datadriven.TestData) string {
	s.out.Reset()
	switch d.Cmd {
	case "chain":
		*s = script{}
		d.ScanArgs(t, "started", &s.started)
		for self := range s.started {
			s.lps = append(s.lps, New(self, chain(len(s.started))))
		}
	case "tasyn", "gensyn":
		var self int
		d.ScanArgs(t, "lp", &self)
		p, _ := ParseProtocol(d.Cmd)
		s.post(self, s.lps[self].Trigger(p, int64(s.started[self]), 0, 0))
	case "deliver":
		for ; len(s.inFlight) > 0; s.inFlight = s.inFlight[1:] {
			m := s.inFlight[0]
			sends, err := s.lps[m.To].Handle(m.from, m.Message, int64(s.started[m.To]))
			if err != nil {
				t.Fatal(err)
			}
			s.post(m.To, sends)
		}
	case "stops":
		for self, lp := range s.lps {
			step, by, _ := lp.Stop()
			fmt.Fprintf(&s.out, "%d: after %d by %v\n", self, step, by)
		}
	default:
		t.Fatalf("unknown command %q", d.Cmd)
	}
	return s.out.String()
}

func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, new(script).run)
	})
}

func TestAutoChoosesTheSoonerProtocol(t *testing.T) {
	for _, c := range []struct {
		self    int
		message time.Duration
		wave    bool
	}{{0, 4, true}, {0, 5, false}, {2, 0, false}} {
		a := New(c.self, chain(5))
		sends := a.Trigger(Auto, 0, c.message, 10)
		if wave := sends[0].Message.Kind != kindSyn; wave != c.wave || !a.Busy() {
			t.Errorf("%+v: sent %v", c, sends)
		}
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	for _, m := range []Message{{}, {Kind: 9}, {Kind: 1, Root: 3}, {Kind: 1, Root: -1}, {Kind: kindSyn, Step: -1}} {
		a := New(0, chain(3))
		if _, err := a.Handle(1, m, 0); err == nil || a.Busy() {
			t.Errorf("%+v: error %v, busy %v", m, err, a.Busy())
		}
	}
}

func TestParseProtocol(t *testing.T) {
	for name, want := range map[string]Protocol{"auto": Auto, "tasyn": TaSyn, "gensyn": GenSyn} {
		if got, err := ParseProtocol(name); got != want || err != nil {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	if _, err := ParseProtocol("off"); err == nil {
		t.Error("took an unknown name")
	}
}

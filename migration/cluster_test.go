package migration

import (
	"math/rand/v2"
	"testing"
	"time"
)

// cluster plays the engine's part for fully linked LPs, with its timing: a unit
// settled in step t is computed by its new host from step t+3.
type cluster struct {
	tb         testing.TB
	random     *rand.Rand
	balancers  []*Balancer
	units      []unit
	candidates [][]Candidate
	measures   []Measures
	step       int64

	moves         int
	local, remote int64
}

type unit struct {
	host, next int
	arrives    int64 // 0 unless it is on its way
	window     Window
}

func newCluster(tb testing.TB, c Config, lps, units int, seed uint64) *cluster {
	tb.Cleanup(func() {
		if tb.Failed() {
			tb.Logf("seed %d", seed)
		}
	})
	k := &cluster{
		tb: tb, random: rand.New(rand.NewPCG(seed, 0)), step: 1,
		units: make([]unit, units), candidates: make([][]Candidate, lps), measures: make([]Measures, lps),
	}
	for lp := range lps {
		k.balancers = append(k.balancers, New(c, lp))
	}
	return k
}

// compute accounts for one unit's step. contacts is indexed by LP.
func (k *cluster) compute(c Candidate, contacts []Contact) {
	u := &k.units[c.Unit]
	m := &k.measures[u.host]
	m.Compute += c.Cost
	m.Entities += c.Entities
	met := contacts[:0]
	for lp, contact := range contacts {
		if contact.Count == 0 {
			continue
		}
		contact.LP = lp
		met = append(met, contact)
		if lp == u.host {
			m.Local += int64(contact.Count)
		} else {
			m.Remote += int64(contact.Count)
		}
	}
	b := k.balancers[u.host]
	if len(met) == 0 || u.arrives != 0 || !b.Watching(k.step) {
		return
	}
	m.Heuristic += 50 * time.Nanosecond
	if wish, ok := b.Observe(&u.window, k.step, met); ok {
		c.Wish = wish
		k.candidates[u.host] = append(k.candidates[u.host], c)
	}
}

// jitter scales each LP's time by up to ±noise, and now and then triples it.
func (k *cluster) jitter(noise float64) {
	for lp := range k.measures {
		scale := 1 + noise*(2*k.random.Float64()-1)
		if k.random.IntN(50) == 0 {
			scale = 3
		}
		k.measures[lp].Compute = time.Duration(float64(k.measures[lp].Compute) * scale)
	}
}

func (k *cluster) endStep() {
	for _, m := range k.measures {
		k.local, k.remote = k.local+m.Local, k.remote+m.Remote
	}
	for lp, moves := range exchange(k.tb, k.step, k.balancers, k.candidates, k.measures) {
		for _, move := range moves {
			u := &k.units[move.Unit]
			if u.host != lp || u.arrives != 0 || move.To == lp {
				k.tb.Fatalf("step %d: LP %d may not make the move %+v", k.step, lp, move)
			}
			u.next, u.arrives = move.To, k.step+transitSteps+1
			k.moves++
		}
		k.candidates[lp], k.measures[lp] = k.candidates[lp][:0], Measures{}
	}
	k.step++
	for i := range k.units {
		if u := &k.units[i]; u.arrives == k.step {
			u.host, u.arrives = u.next, 0
			u.window.Arrived(k.step)
		}
	}
}

func (k *cluster) lcr() float64 { return float64(k.local) / float64(k.local+k.remote) }

func (k *cluster) hosted() []int {
	counts := make([]int, len(k.balancers))
	for _, u := range k.units {
		counts[u.host]++
	}
	return counts
}

func others(lps, self int) (neighbours []int) {
	for lp := range lps {
		if lp != self {
			neighbours = append(neighbours, lp)
		}
	}
	return neighbours
}

// exchange runs one step's negotiation, with every offer passing through its encoding.
func exchange(tb testing.TB, step int64, balancers []*Balancer, candidates [][]Candidate, measures []Measures) [][]Move {
	inbox := make([][]Offer, len(balancers))
	for lp, b := range balancers {
		neighbours := others(len(balancers), lp)
		for i, offer := range b.Propose(step, candidates[lp], measures[lp], neighbours) {
			data, _ := offer.AppendBinary(nil)
			var read Offer
			if err := read.UnmarshalBinary(data); err != nil {
				tb.Fatal(err)
			}
			inbox[neighbours[i]] = append(inbox[neighbours[i]], read)
		}
	}
	moves := make([][]Move, len(balancers))
	for lp, b := range balancers {
		moves[lp] = b.Settle(step, others(len(balancers), lp), inbox[lp])
	}
	return moves
}

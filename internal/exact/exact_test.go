package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestAnyGroupingGivesTheNearestFloat(t *testing.T) {
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 0))
		terms, truth := make([]float64, 1+r.IntN(60)), new(big.Float).SetPrec(2400)
		lowest := r.IntN(2090) - 1074
		spread := 1 + r.IntN(min([]int{4, 60, 2000}[r.IntN(3)], 1023-lowest))
		for i := range terms {
			terms[i] = math.Ldexp(2*r.Float64()-1, lowest+r.IntN(spread))
			truth.Add(truth, big.NewFloat(terms[i]))
		}
		var one, other, merged Sum
		cut := r.IntN(len(terms))
		one.AddAll(terms[:cut])
		for _, v := range terms[cut:] {
			other.Add(v)
		}
		merged.Merge(&one)
		if rest, err := merged.MergeFrom(other.Append(nil)); err != nil || len(rest) > 0 {
			t.Fatalf("seed %d: %v, with %d bytes left", seed, err, len(rest))
		}
		if want, _ := truth.Float64(); merged.Float() != want {
			t.Fatalf("seed %d: got %v, want %v", seed, merged.Float(), want)
		}
	}
}

func TestExtremes(t *testing.T) {
	inf, most := math.Inf(1), math.MaxFloat64
	for _, c := range []struct {
		terms []float64
		want  float64
	}{
		{nil, 0},
		{[]float64{most, most, 1, -most, -most}, 1},
		{[]float64{most, most}, inf},
		{[]float64{1, -inf}, -inf},
		{[]float64{inf, -inf}, math.NaN()},
		{[]float64{math.NaN(), 1}, math.NaN()},
	} {
		var s Sum
		s.AddAll(c.terms)
		if got := s.Float(); got != c.want && (!math.IsNaN(got) || !math.IsNaN(c.want)) {
			t.Errorf("%v add up to %v, want %v", c.terms, got, c.want)
		}
	}
}

func FuzzMergeFrom(f *testing.F) {
	var s Sum
	s.AddAll([]float64{1e300, -0.1})
	f.Add(s.Append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		var s, again Sum
		if _, err := s.MergeFrom(data); err != nil {
			return
		}
		if _, err := again.MergeFrom(s.Append(nil)); err == nil && math.Float64bits(again.Float()) != math.Float64bits(s.Float()) {
			t.Errorf("%v reads back as %v", s.Float(), again.Float())
		}
	})
}

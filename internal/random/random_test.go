package random

import (
	"math"
	"testing"
)

func TestStreamIsSplitMix64(t *testing.T) {
	s := Stream(1234567)
	for _, want := range []uint64{6457827717110365317, 3203168211198807973, 9817491932198370423} {
		if got := s.Uint64(); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}

func TestFirstDrawsOfAdjacentKeysAreEven(t *testing.T) {
	const draws, buckets = 70000, 7
	var counts [buckets]float64
	for id := range uint64(draws) {
		s := Stream(Derive(1, id))
		counts[s.Below(buckets)]++
	}
	for bucket, n := range counts {
		if math.Abs(n-draws/buckets) > 400 {
			t.Errorf("bucket %d has %v of %d draws", bucket, n, draws)
		}
	}
}

func TestPermuteHitsEveryPlaceOnce(t *testing.T) {
	for n := range uint64(300) {
		taken := make([]bool, n)
		for i := range n {
			place := Permute(n, i, n)
			if taken[place] {
				t.Fatalf("n = %d: place %d is taken twice", n, place)
			}
			taken[place] = true
		}
	}
}

package model

import (
	"math"
	"unsafe"

	"github.com/starling-sim/starling/internal/random"
)

// Rand is a stream of random numbers, fixed by the seed and by who draws in which
// step. It is a Source for math/rand/v2, which has more distributions.
type Rand struct{ stream random.Stream }

func randOf(s *random.Stream) *Rand { return (*Rand)(unsafe.Pointer(s)) }

// Uint64 returns 64 random bits.
func (r *Rand) Uint64() uint64 { return r.stream.Uint64() }

// Float returns a number from 0 up to, but not including, 1.
func (r *Rand) Float() float64 { return r.stream.Float() }

// Between returns a number from lo up to hi.
func (r *Rand) Between(lo, hi float64) float64 { return lo + (hi-lo)*r.Float() }

// IntN returns an integer from 0 to n-1. It panics unless n is above 0.
func (r *Rand) IntN(n int) int {
	if n <= 0 {
		panic("Rand.IntN needs a number above 0")
	}
	return int(r.stream.Below(uint64(n)))
}

// Chance returns true with probability p.
func (r *Rand) Chance(p float64) bool { return r.Float() < p }

// Direction returns a vector of length 1.
func (r *Rand) Direction() (dx, dy float64) {
	x, y, r2 := r.inDisc()
	length := math.Sqrt(r2)
	return x / length, y / length
}

// Normal returns a normally distributed number with mean 0 and deviation 1.
func (r *Rand) Normal() float64 {
	x, _, r2 := r.inDisc()
	return x * math.Sqrt(-2*math.Log(r2)/r2)
}

func (r *Rand) inDisc() (x, y, r2 float64) {
	for r2 == 0 || r2 >= 1 {
		x, y = r.Between(-1, 1), r.Between(-1, 1)
		r2 = x*x + y*y
	}
	return x, y, r2
}

// Package random is a counter-based generator: the n-th number of a stream is a
// hash of the stream's key and n. Nothing carries over between entities or steps,
// so a number does not depend on where or when it is drawn.
//
// Results depend on every constant here: changing one changes every run.
package random

import "math/bits"

const golden = 0x9e3779b97f4a7c15

// Mix is a bijection of uint64 that spreads each bit over all (SplitMix64's finaliser).
func Mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Derive returns the key that belongs to a part under another key.
func Derive(key, part uint64) uint64 { return Mix(Mix(key+golden) ^ part) }

// Stream is a key and a count of the numbers drawn, in one word.
type Stream uint64

// Uint64 draws the next number.
func (s *Stream) Uint64() uint64 {
	*s += golden
	return Mix(uint64(*s))
}

// Float draws from [0, 1).
func (s *Stream) Float() float64 { return float64(s.Uint64()>>11) / (1 << 53) }

// Below draws from [0, n), for n above 0, with no bias.
func (s *Stream) Below(n uint64) uint64 {
	for {
		hi, lo := bits.Mul64(s.Uint64(), n)
		if lo >= n || lo >= -n%n {
			return hi
		}
	}
}

// Permute returns the place of i in the shuffle of [0, n) that key chooses.
func Permute(key, i, n uint64) uint64 {
	half := (bits.Len64(n) + 1) / 2
	mask := uint64(1)<<half - 1
	for { // A Feistel network shuffles a power of four; walk on until back within n.
		left, right := i>>half, i&mask
		for round := range uint64(6) {
			left, right = right, left^Derive(key+round, right)&mask
		}
		if i = left<<half | right; i < n {
			return i
		}
	}
}

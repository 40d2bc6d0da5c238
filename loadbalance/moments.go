package loadbalance

import "math"

// moments keeps a running mean and variance without keeping the samples.
type moments struct {
	count, mean, squares float64
}

func (m *moments) add(x float64) {
	m.count++
	delta := x - m.mean
	m.mean += delta / m.count
	m.squares += delta * (x - m.mean)
}

func (m *moments) variance() float64 { return m.squares / max(m.count, 1) }

func (m *moments) deviation() float64 { return math.Sqrt(m.variance()) }

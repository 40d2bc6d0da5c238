package web

import (
	"math"
	"reflect"

	"github.com/starling-sim/starling/internal/plain"
)

const (
	levelTop = 254
	noLevel  = 255
)

// field is a state field of each entity or pixel, as coarse as a colour.
type field struct {
	Name string  `json:"name"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Whole says that the field holds whole numbers.
	Whole bool `json:"whole"`
	// Levels run from 0 at Low to levelTop at High. Those without a finite value have noLevel.
	Levels []byte `json:"levels"`
}

// column gathers a field's values.
type column struct {
	plain.Field
	values []float32
}

func newColumn(f plain.Field, length int) *column {
	c := &column{f, make([]float32, length)}
	for i := range c.values {
		c.values[i] = float32(math.NaN())
	}
	return c
}

func finite(v float32) bool { return v >= -math.MaxFloat32 && v <= math.MaxFloat32 }

func (c *column) field() field {
	f := field{Name: c.Name, Low: math.Inf(1), High: math.Inf(-1), Levels: make([]byte, len(c.values))}
	for _, v := range c.values {
		if finite(v) {
			f.Low, f.High = min(f.Low, float64(v)), max(f.High, float64(v))
		}
	}
	if f.Low > f.High {
		f.Low, f.High = 0, 0
	}
	if f.Whole = c.Kind != reflect.Float32 && c.Kind != reflect.Float64; f.Whole {
		// From nought, so that a full layer does not look like an empty one.
		f.Low, f.High = math.Floor(min(f.Low, 0)), math.Ceil(f.High)
	}
	scale := 0.0
	if f.High > f.Low {
		scale = levelTop / (f.High - f.Low)
	}
	for i, v := range c.values {
		f.Levels[i] = noLevel
		if finite(v) {
			f.Levels[i] = byte((float64(v)-f.Low)*scale + 0.5)
		}
	}
	return f
}

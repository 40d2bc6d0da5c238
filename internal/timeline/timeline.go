// Package timeline records what an LP's steps cost, in bounded memory however long
// the run: when the spans are used up, each two become one. Spans are aligned by
// step number, so the timelines of different LPs can be laid over each other.
package timeline

import (
	"errors"
	"time"

	"github.com/starling-sim/starling/internal/wire"
)

const (
	spansMax = 256
	shiftMax = 55 // spansMax spans of this width hold every step number
)

// Cost is that of one step, or a total over several.
type Cost struct {
	Compute, Wait time.Duration
	// Local and Remote count interactions within the LP and with other LPs.
	Local, Remote int64
}

// Span is the total cost of some consecutive steps. A step that was done again
// after a recovery counts each time.
type Span struct {
	Steps int64
	Cost
}

func (s *Span) add(o Span) {
	s.Steps += o.Steps
	s.Compute += o.Compute
	s.Wait += o.Wait
	s.Local += o.Local
	s.Remote += o.Remote
}

// Timeline is empty and ready as the zero value. A copy shares nothing with it.
type Timeline struct {
	shift uint32
	used  int
	spans [spansMax]Span
}

// Add records a step, numbered from 1.
func (t *Timeline) Add(step int64, c Cost) {
	index := max(step, 1) - 1
	for index>>t.shift >= spansMax {
		t.halve()
	}
	i := int(index >> t.shift)
	t.spans[i].add(Span{1, c})
	t.used = max(t.used, i+1)
}

func (t *Timeline) halve() {
	var merged [spansMax]Span
	for i, s := range t.Spans() {
		merged[i/2].add(s)
	}
	t.spans, t.used, t.shift = merged, (t.used+1)/2, t.shift+1
}

// Width returns how many steps a span covers.
func (t *Timeline) Width() int64 { return 1 << t.shift }

// Widen merges spans until each covers at least width steps.
func (t *Timeline) Widen(width int64) {
	for t.Width() < width && t.shift < shiftMax {
		t.halve()
	}
}

// Spans returns the spans from step 1 to the last step recorded.
func (t *Timeline) Spans() []Span { return t.spans[:t.used] }

// Wire returns a copy to send.
func (t *Timeline) Wire() *wire.Timeline {
	m := &wire.Timeline{Shift: t.shift}
	for _, s := range t.Spans() {
		m.Steps = append(m.Steps, s.Steps)
		m.ComputeNanoseconds = append(m.ComputeNanoseconds, int64(s.Compute))
		m.WaitNanoseconds = append(m.WaitNanoseconds, int64(s.Wait))
		m.Local = append(m.Local, s.Local)
		m.Remote = append(m.Remote, s.Remote)
	}
	return m
}

// FromWire checks and reads a timeline that was sent. Nil is an empty one.
func FromWire(m *wire.Timeline) (*Timeline, error) {
	t := &Timeline{shift: m.GetShift(), used: len(m.GetSteps())}
	for _, column := range [][]int64{m.GetComputeNanoseconds(), m.GetWaitNanoseconds(), m.GetLocal(), m.GetRemote()} {
		if len(column) != t.used || t.used > spansMax || t.shift > shiftMax {
			return nil, errors.New("malformed timeline")
		}
	}
	for i := range t.used {
		t.spans[i] = Span{m.Steps[i], Cost{
			time.Duration(m.ComputeNanoseconds[i]), time.Duration(m.WaitNanoseconds[i]), m.Local[i], m.Remote[i],
		}}
	}
	return t, nil
}

// Package halt joins TaSyn and GenSyn, so that one LP in one epoch learns of one stop.
//
// The caller must:
//
//  1. send what Trigger and Handle return before its next frame, on its frames' streams;
//  2. ask MayStart before every step, and again after every Handle while it is held;
//  3. halt when its state t exists (every neighbour's frame t is absorbed) and Stop names t;
//  4. go on calling Handle until the epoch ends, since others may be held by a wave.
//
// Before (3) Stop may still fall; from then on both step and protocol are final, and the same
// on every LP. State t implies that every SYN up to t has arrived, and a wave confirms the
// highest step started anywhere, which is then at least t. For the same reason a tie goes to
// TaSyn: at the halt every LP has the SYN, while the confirmation may be on its way.
package halt

import (
	"fmt"
	"time"

	"github.com/starling-sim/starling/gensyn"
	"github.com/starling-sim/starling/tasyn"
	"github.com/starling-sim/starling/topology"
)

// kindSyn follows GenSyn's kinds, which travel under their own numbers.
const kindSyn = uint8(gensyn.Confirm) + 1

// Message is a message of either protocol. Its Kind is never zero.
type Message struct {
	Kind uint8
	Root int
	Step int64
}

// Send asks the caller to send a message to a neighbour in the base graph.
type Send struct {
	To      int
	Message Message
}

// Agreement is what one LP knows of the stop that will end its epoch.
type Agreement struct {
	self int
	base *topology.Graph
	syn  *tasyn.State
	wave *gensyn.State
}

// New returns the agreement of LP self. base must be connected, and must not change afterwards.
func New(self int, base *topology.Graph) *Agreement {
	neighbours := base.Neighbours(self)
	return &Agreement{self: self, base: base, syn: tasyn.New(neighbours), wave: gensyn.New(self, neighbours)}
}

// Trigger asks for a stop, unless the agreement is Busy. started is the latest step started
// here, finished or not. The two times matter to Auto alone.
func (a *Agreement) Trigger(p Protocol, started int64, messageTime, stepTime time.Duration) []Send {
	if a.Busy() {
		return nil
	}
	if p == Auto {
		p = sooner(a.base.Eccentricity(a.self), a.base.Diameter(), messageTime, stepTime)
	}
	if p == GenSyn {
		return fromWave(a.wave.Trigger(started))
	}
	return fromSyn(a.syn.Trigger(started, a.base.Eccentricity(a.self)))
}

// Handle takes a neighbour's message. One that is malformed, or that no correct LP could have
// sent, gives an error and changes nothing.
func (a *Agreement) Handle(from int, m Message, started int64) ([]Send, error) {
	if m.Root < 0 || m.Root >= a.base.Len() {
		return nil, fmt.Errorf("stop message from LP %d names LP %d of %d", from, m.Root, a.base.Len())
	}
	if m.Kind == kindSyn {
		sends, err := a.syn.Handle(from, m.Step, started)
		return fromSyn(sends), err
	}
	sends, err := a.wave.Handle(from, gensyn.Message{Kind: gensyn.Kind(m.Kind), Root: m.Root, Step: m.Step}, started)
	return fromWave(sends), err
}

// MayStart reports whether the LP may start step.
func (a *Agreement) MayStart(step int64) bool {
	return a.syn.MayStart(step) && a.wave.MayStart(step)
}

// Stop returns the step after which to halt, as far as it is known, and who named it.
func (a *Agreement) Stop() (step int64, by Protocol, known bool) {
	synStep, synKnown := a.syn.Stop()
	waveStep, waveKnown := a.wave.Stop()
	switch {
	case waveKnown && (!synKnown || waveStep < synStep):
		return waveStep, GenSyn, true
	case synKnown:
		return synStep, TaSyn, true
	}
	return 0, Auto, false
}

// Busy reports whether a stop or a wave is known.
func (a *Agreement) Busy() bool {
	_, known := a.syn.Stop()
	return known || a.wave.Busy()
}

func fromSyn(sends []tasyn.Send) []Send {
	var out []Send
	for _, s := range sends {
		out = append(out, Send{To: s.To, Message: Message{Kind: kindSyn, Step: s.Step}})
	}
	return out
}

func fromWave(sends []gensyn.Send) []Send {
	var out []Send
	for _, s := range sends {
		m := s.Message
		out = append(out, Send{To: s.To, Message: Message{Kind: uint8(m.Kind), Root: m.Root, Step: m.Step}})
	}
	return out
}

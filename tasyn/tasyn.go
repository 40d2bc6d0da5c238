// Package tasyn stops all LPs after the same step, using what each knows of the LP graph.
//
// Two LPs are never more steps apart than they are hops apart. So an LP that has started step
// s, and is at most e hops from any other, can name step s+e and flood it as a SYN: nobody can
// pass that step before hearing of it. Of several SYNs the lowest holds.
//
// The caller keeps one State for each epoch, and must:
//
//  1. count a step as started from the moment its computation begins;
//  2. send each SYN before its own next frame, on the same ordered stream as its frames;
//  3. ask MayStart before every step;
//  4. halt once it has absorbed every neighbour's frame of the step that Stop names.
//
// By then it has heard every SYN for that step or an earlier one, so the step is final.
package tasyn

import (
	"fmt"
	"slices"
)

// Send asks the caller to send SYN(Step) to a neighbour.
type Send struct {
	To   int
	Step int64
}

// State is one LP's part in the protocol.
type State struct {
	neighbours []int
	stop       int64
	known      bool
}

// New returns the state of an LP with these neighbours in the base graph.
func New(neighbours []int) *State {
	return &State{neighbours: slices.Clone(neighbours)}
}

// Trigger asks for a stop, unless one is known. started is the latest step started here.
func (s *State) Trigger(started int64, eccentricity int) []Send {
	if s.known {
		return nil
	}
	return s.adopt(started+int64(eccentricity), -1)
}

// Handle takes SYN(step) from a neighbour. An error leaves the state as it was.
func (s *State) Handle(from int, step, started int64) ([]Send, error) {
	switch {
	case !slices.Contains(s.neighbours, from):
		return nil, fmt.Errorf("SYN from LP %d, which is no neighbour", from)
	case step < started:
		return nil, fmt.Errorf("SYN from LP %d names step %d, but step %d has started", from, step, started)
	case s.known && step >= s.stop:
		return nil, nil
	}
	return s.adopt(step, from), nil
}

// MayStart reports whether the LP may start step.
func (s *State) MayStart(step int64) bool { return !s.known || step <= s.stop }

// Stop returns the lowest step heard of so far.
func (s *State) Stop() (step int64, known bool) { return s.stop, s.known }

func (s *State) adopt(step int64, from int) []Send {
	s.stop, s.known = step, true
	var sends []Send
	for _, to := range s.neighbours {
		if to != from {
			sends = append(sends, Send{To: to, Step: step})
		}
	}
	return sends
}

// Package gensyn stops all LPs after the same step, with no knowledge of the LP graph.
//
// A wave goes out from its root (Propose), echoes back with the highest step that any LP has
// started (Answer), and that step is flooded as the stop (Confirm). From the moment a wave
// reaches it, an LP starts no step beyond the highest that it has seen, so the echo stays true.
// Of several waves only that with the smallest root completes.
//
// The caller keeps one State for each epoch, and must:
//
//  1. count a step as started from the moment its computation begins;
//  2. deliver the messages of each link in order;
//  3. ask MayStart before every step, and again after every message while it is held;
//  4. halt after the step that Stop names, which never changes.
package gensyn

import (
	"errors"
	"fmt"
	"slices"
)

// Kind is the phase that a message belongs to.
type Kind uint8

// The three phases: PRP, ANS and CNF.
const (
	Propose Kind = iota + 1
	Answer
	Confirm
)

// Message carries the highest step that its sender has seen, in the wave that Root began.
type Message struct {
	Kind Kind
	Root int
	Step int64
}

// Send asks the caller to send a message to a neighbour.
type Send struct {
	To      int
	Message Message
}

const nobody = -1

// State is one LP's part in the protocol.
type State struct {
	self       int
	neighbours []int
	root       int   // of the surviving wave, or nobody
	parent     int   // nobody at the root
	awaited    []int // neighbours not yet heard in this wave
	highest    int64 // the stop, once confirmed
	confirmed  bool
}

// New returns the state of LP self, which has these neighbours in the base graph.
func New(self int, neighbours []int) *State {
	return &State{self: self, neighbours: slices.Clone(neighbours), root: nobody, parent: nobody}
}

// Trigger starts a wave, unless one is known. started is the latest step started here.
func (s *State) Trigger(started int64) []Send {
	if s.Busy() {
		return nil
	}
	return s.join(s.self, nobody, started)
}

// Handle takes a message from a neighbour. An error leaves the state as it was.
func (s *State) Handle(from int, m Message, started int64) ([]Send, error) {
	sends, err := s.handle(from, m, started)
	if err != nil {
		return nil, fmt.Errorf("wave of LP %d, step %d, from LP %d: %w", m.Root, m.Step, from, err)
	}
	return sends, nil
}

// MayStart reports whether the LP may start step.
func (s *State) MayStart(step int64) bool { return !s.Busy() || step <= s.highest }

// Stop returns the confirmed step.
func (s *State) Stop() (step int64, known bool) {
	if !s.confirmed {
		return 0, false
	}
	return s.highest, true
}

// Busy reports whether a wave has reached this LP.
func (s *State) Busy() bool { return s.root != nobody }

func (s *State) handle(from int, m Message, started int64) ([]Send, error) {
	switch {
	case !slices.Contains(s.neighbours, from):
		return nil, errors.New("the sender is no neighbour")
	case m.Kind < Propose || m.Kind > Confirm || m.Root < 0 || m.Step < 0:
		return nil, fmt.Errorf("malformed message of kind %d", m.Kind)
	case m.Kind == Confirm:
		return s.handleConfirm(from, m)
	case s.Busy() && m.Root > s.root:
		return nil, nil // Our wave will reach the sender and replace that one.
	case m.Root == s.root:
		return s.hear(from, m.Step)
	case m.Kind == Answer || m.Root == s.self:
		return nil, errors.New("this LP never proposed that wave")
	case s.confirmed:
		return nil, fmt.Errorf("step %d is confirmed already", s.highest)
	}
	return s.join(m.Root, from, max(started, m.Step)), nil
}

func (s *State) handleConfirm(from int, m Message) ([]Send, error) {
	switch {
	case s.confirmed && m.Root == s.root && m.Step == s.highest:
		return nil, nil
	case s.confirmed:
		return nil, fmt.Errorf("step %d is confirmed already", s.highest)
	case m.Root != s.root || len(s.awaited) > 0:
		return nil, errors.New("confirmed before this LP answered")
	case m.Step < s.highest:
		return nil, fmt.Errorf("confirmed below this LP's answer of step %d", s.highest)
	}
	s.highest, s.confirmed = m.Step, true
	return s.flood(Confirm, from), nil
}

func (s *State) join(root, parent int, step int64) []Send {
	s.root, s.parent, s.highest = root, parent, max(s.highest, step)
	s.awaited = slices.DeleteFunc(slices.Clone(s.neighbours), func(n int) bool { return n == parent })
	return append(s.flood(Propose, parent), s.echo()...)
}

func (s *State) hear(from int, step int64) ([]Send, error) {
	i := slices.Index(s.awaited, from)
	if i < 0 {
		return nil, errors.New("the sender was heard already")
	}
	s.awaited = slices.Delete(s.awaited, i, i+1)
	s.highest = max(s.highest, step)
	return s.echo(), nil
}

// echo answers the parent, or at the root confirms, once every neighbour has been heard.
func (s *State) echo() []Send {
	if len(s.awaited) > 0 {
		return nil
	}
	if s.parent != nobody {
		return []Send{s.send(s.parent, Answer)}
	}
	s.confirmed = true
	return s.flood(Confirm, nobody)
}

func (s *State) flood(kind Kind, except int) []Send {
	var sends []Send
	for _, to := range s.neighbours {
		if to != except {
			sends = append(sends, s.send(to, kind))
		}
	}
	return sends
}

func (s *State) send(to int, kind Kind) Send {
	return Send{To: to, Message: Message{Kind: kind, Root: s.root, Step: s.highest}}
}

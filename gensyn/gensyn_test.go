package gensyn

import (
	"reflect"
	"slices"
	"testing"
)

func expect(t *testing.T, s *State, from int, m Message, want ...Send) {
	t.Helper()
	if got, err := s.Handle(from, m, 10); err != nil || !slices.Equal(got, want) {
		t.Fatalf("%v from %d sent %v, %v; want %v", m, from, got, err, want)
	}
}

func TestAWavePassesThrough(t *testing.T) {
	s := New(5, []int{3, 7})
	expect(t, s, 7, Message{Propose, 7, 9}, Send{3, Message{Propose, 7, 10}})
	if !s.MayStart(10) || s.MayStart(11) || s.Trigger(10) != nil {
		t.Fatal("want the LP held at step 10, starting no wave of its own")
	}
	expect(t, s, 3, Message{Propose, 3, 11}, Send{7, Message{Propose, 3, 11}})
	expect(t, s, 7, Message{Answer, 3, 12}, Send{3, Message{Answer, 3, 12}})
	if _, known := s.Stop(); known {
		t.Fatal("a stop is known before the confirmation")
	}
	expect(t, s, 3, Message{Confirm, 3, 13}, Send{7, Message{Confirm, 3, 13}})
	expect(t, s, 7, Message{Confirm, 3, 13})
	if step, known := s.Stop(); step != 13 || !known || !s.MayStart(13) || s.MayStart(14) {
		t.Errorf("stop is %d, %v; want to run up to 13", step, known)
	}
}

func TestImpossibleMessagesChangeNothing(t *testing.T) {
	proposed := func() *State {
		s := New(5, []int{3, 7})
		expect(t, s, 3, Message{Propose, 3, 10}, Send{7, Message{Propose, 3, 10}})
		return s
	}
	for name, c := range map[string]struct {
		from int
		m    Message
	}{
		"stranger":           {4, Message{Propose, 3, 10}},
		"no kind":            {7, Message{0, 3, 10}},
		"negative root":      {7, Message{Propose, -1, 10}},
		"negative step":      {7, Message{Answer, 3, -1}},
		"repeat":             {3, Message{Propose, 3, 10}},
		"unasked answer":     {7, Message{Answer, 1, 10}},
		"early confirmation": {3, Message{Confirm, 3, 10}},
	} {
		s := proposed()
		if _, err := s.Handle(c.from, c.m, 10); err == nil || !reflect.DeepEqual(s, proposed()) {
			t.Errorf("%s: error %v, state %+v", name, err, s)
		}
	}
}

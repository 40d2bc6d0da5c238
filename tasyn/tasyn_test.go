package tasyn

import (
	"slices"
	"testing"
)

func TestTheLowestStepHolds(t *testing.T) {
	s := New([]int{1, 2})
	if got := s.Trigger(10, 3); !slices.Equal(got, []Send{{1, 13}, {2, 13}}) {
		t.Fatalf("trigger sent %v", got)
	}
	if got := s.Trigger(10, 1); got != nil {
		t.Errorf("second trigger sent %v", got)
	}
	for _, c := range []struct {
		step int64
		want []Send
	}{{14, nil}, {13, nil}, {12, []Send{{2, 12}}}} {
		if got, err := s.Handle(1, c.step, 11); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("SYN(%d) sent %v, %v; want %v", c.step, got, err, c.want)
		}
	}
	if step, known := s.Stop(); step != 12 || !known || !s.MayStart(12) || s.MayStart(13) {
		t.Errorf("stop is %d, %v; want to run up to 12", step, known)
	}
}

func TestImpossibleSynsChangeNothing(t *testing.T) {
	s := New([]int{1})
	if _, err := s.Handle(2, 12, 10); err == nil {
		t.Error("took a SYN from a stranger")
	}
	if _, err := s.Handle(1, 9, 10); err == nil {
		t.Error("took a SYN for a step that has passed")
	}
	if _, known := s.Stop(); known {
		t.Error("a stop is known")
	}
}

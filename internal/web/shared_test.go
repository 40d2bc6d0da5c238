package web

import (
	"sync"
	"testing"
	"time"
)

func TestOneAnswerServesAllUntilItHasRested(t *testing.T) {
	clock, takes, made := time.Unix(0, 0), time.Duration(0), 0
	s := &shared{now: func() time.Time { return clock }, rest: glimpseRest, make: func() ([]byte, error) {
		made++
		clock = clock.Add(takes)
		return nil, nil
	}}
	crowdAfter := func(pause time.Duration, want int) {
		t.Helper()
		clock = clock.Add(pause)
		var crowd sync.WaitGroup
		for range 50 {
			crowd.Go(func() { _, _ = s.get() })
		}
		crowd.Wait()
		if made != want {
			t.Fatalf("made %d times, want %d", made, want)
		}
	}
	crowdAfter(0, 1)
	crowdAfter(glimpseRest-1, 1)
	takes = 100 * time.Millisecond
	crowdAfter(1, 2)
	crowdAfter(restFactor*takes-1, 2)
	takes = time.Minute
	crowdAfter(1, 3)
	crowdAfter(restMax, 4)
}

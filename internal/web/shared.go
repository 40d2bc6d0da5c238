package web

import (
	"net/http"
	"sync"
	"time"
)

// The least time from making one document to making the next. It is longer after a
// slow one: restFactor times as long as that took, up to restMax.
const (
	overviewRest = 450 * time.Millisecond
	glimpseRest  = 900 * time.Millisecond
	restFactor   = 40
	restMax      = 5 * time.Second
)

// shared is a JSON document that is made on demand, once for all who ask at about the same time.
type shared struct {
	make func() ([]byte, error)
	now  func() time.Time
	rest time.Duration

	mu    sync.Mutex
	body  []byte
	err   error
	stale time.Time
}

func (s *shared) get() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if began := s.now(); !began.Before(s.stale) {
		s.body, s.err = s.make()
		ended := s.now()
		s.stale = ended.Add(min(max(restFactor*ended.Sub(began), s.rest), restMax))
	}
	return s.body, s.err
}

func (s *shared) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	body, err := s.get()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(body) // Only a viewer who has left makes this fail.
}

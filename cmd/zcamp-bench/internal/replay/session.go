package replay

import (
	"errors"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
	"github.com/zcamp/zcamp/engine"
)

// Session is a Cache that makes the engine calls a server would, and checks
// every value it reads. It serves one goroutine, which must Tick it.
type Session struct {
	*engine.Session
	// Workload may be replaced between requests.
	Workload *workload.Workload
	// Prefix starts each key's name, to address a tenant.
	Prefix string

	name, value, scratch []byte
}

// NewSession opens a session on e.
func NewSession(e *engine.Engine, w *workload.Workload) *Session {
	s := &Session{Session: e.NewSession(), Workload: w}
	s.Tick()
	return s
}

// Get reads a key, and fails if its value is wrong.
func (s *Session) Get(key uint32) (bool, error) {
	k := s.lock(key)
	item := s.Session.Get(k)
	if item == nil {
		s.Unlock()
		return false, nil
	}
	s.value = item.AppendValue(s.value[:0])
	s.Unlock()
	return true, s.Workload.Check(key, s.value, &s.scratch)
}

// Set writes a key. A value too large for the cache just stays a miss.
func (s *Session) Set(key uint32) error {
	w := s.Workload
	s.value = w.AppendValue(s.value[:0], key)
	var write engine.Write
	if !w.Costs.Unsent {
		write = engine.Write{Cost: w.Cost(key), HasCost: true}
	}
	err := s.Session.Set(s.lock(key), s.value, write)
	s.Unlock()
	if errors.Is(err, engine.ErrTooLarge) {
		return nil
	}
	return err
}

// Delete removes a key.
func (s *Session) Delete(key uint32) {
	s.Session.Delete(s.lock(key))
	s.Unlock()
}

func (s *Session) lock(key uint32) engine.Key {
	s.name = s.Workload.AppendKey(append(s.name[:0], s.Prefix...), key)
	k := s.Key(s.name)
	s.Lock(k)
	return k
}

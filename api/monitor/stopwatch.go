package monitor

import (
	"errors"
	"sync"
	"time"
)

// stuckAfter is how long one commit may take before the monitor calls itself unready.
const stuckAfter = 30 * time.Second

// stopwatch times the writer's commits, for which every alert may have to wait.
type stopwatch struct {
	mu      sync.Mutex
	started time.Time // of the one under way
	// The longest that ended in this period and in the one before.
	longest [2]time.Duration
	period  time.Time
}

func (s *stopwatch) start(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.started = now
}

func (s *stopwatch) stop(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if now.Sub(s.period) > 5*time.Minute {
		s.period, s.longest = now, [2]time.Duration{0, s.longest[0]}
	}
	s.longest[0], s.started = max(s.longest[0], now.Sub(s.started)), time.Time{}
}

func (s *stopwatch) read(now time.Time) (current, longest time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.started.IsZero() {
		current = now.Sub(s.started)
	}
	return current, max(current, s.longest[0], s.longest[1])
}

// Stuck reports a writer that has been at one commit for so long that nobody should rely on it.
func (m *Monitor) Stuck() error {
	if current, _ := m.stopwatch.read(m.options.WallClock()); current > stuckAfter {
		return errors.New("the writer has been busy with one change for " + current.Truncate(time.Second).String() + ", and readings and alerts are waiting")
	}
	return nil
}

package readingfile

import (
	"math"

	"github.com/sn-tgraph/sntgraph/allen"
)

// series follows the order of one sensor's readings of one variable, which
// tells the two passes through autumn's repeated hour apart.
type series struct {
	sensor, variable string

	started        bool
	last           allen.Instant
	lastValue      float64
	rising, ebbing bool    // the times have gone forward, and back
	waiting        []entry // in the repeated hour

	unit *string // that follows its numbers, once one has been read
	origins
}

// origins tells when two of a file's own series, such as a day's maxima and its minima, would become one.
type origins struct {
	part           int // of the file, that gave the last reading
	details        []string
	span, earlier  allen.Interval // of that part's readings, and of those before
	earlierDetails []string
}

// entry is a cell of a series. Its value is NaN if it is missing.
type entry struct {
	moment
	value float64
	line  int
}

func (e entry) missing() bool { return math.IsNaN(e.value) }

func (s *series) advance(t allen.Instant, value float64) {
	if s.started {
		s.rising, s.ebbing = s.rising || t > s.last, s.ebbing || t < s.last
	}
	s.started, s.last, s.lastValue = true, t, value
}

// settle picks the instant of each waiting entry, given the entry that follows
// them, if any. It fails unless exactly one choice keeps the series in order.
func (s *series) settle(next *entry) (instants []allen.Instant, ok bool) {
	forward, backward := s.inOrder(next, 1), s.inOrder(next, -1)
	if forward != nil {
		return forward, backward == nil
	}
	return backward, backward != nil
}

// inOrder returns the instants at which the waiting entries run in a direction,
// or nil. The clock must be seen to jump back, exactly once.
func (s *series) inOrder(next *entry, direction allen.Instant) []allen.Instant {
	if (direction > 0 && s.ebbing) || (direction < 0 && s.rising) {
		return nil
	}
	follows := func(a, b allen.Instant) bool { return (b-a)*direction > 0 }
	instants, jumped := make([]allen.Instant, len(s.waiting)), false
	for i, e := range s.waiting {
		jumped = jumped || (i > 0 && !follows(s.waiting[i-1].early, e.early))
		instants[i] = e.early
		if jumped == (direction > 0) {
			instants[i] = e.late
		}
		if i > 0 && !follows(instants[i-1], instants[i]) {
			return nil
		}
	}
	if !jumped || (s.started && !follows(s.last, instants[0])) || (next != nil && !follows(instants[len(instants)-1], next.early)) {
		return nil
	}
	return instants
}

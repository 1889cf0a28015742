package cluster

import (
	"errors"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestADeposedMembersReadingsAreVoid(t *testing.T) {
	r := rig.New(t, rig.Model())
	late := make(chan applied, 1)
	n := &Node{monitor: r.Monitor, moved: make(chan struct{}), waiting: map[string]chan applied{"late": late}}
	write := func(id string, term, cursor uint64) entry {
		return entry{ID: id, Term: term, Command: &monitor.Command{At: rig.Epoch, Ingest: &monitor.Ingest{
			Cursor: cursor, Readings: []sngraph.Reading{{Sensor: "a", Variable: "level", Time: rig.Epoch, Value: float64(cursor)}},
		}}}
	}
	var log [][]byte
	for _, e := range []entry{{TakeOver: true}, write("", 1, 10), {TakeOver: true}, write("", 3, 30), write("late", 1, 20)} {
		records, err := e.records(1000)
		r.Check(err)
		log = append(log, records...)
	}
	// The first part of an entry is not applied until the rest has come.
	parts, err := write("", 0, 40).records(20)
	r.Check(err)
	r.Check(n.apply(t.Context(), r.Place(), append(log, parts[0])))

	s := r.State()
	defer s.Close()
	points, err := s.Points(0, allen.Always())
	r.Check(err)
	if p, refusal := r.Place(), (<-late).Refusal; p.Position != 5 || p.Term != 3 || p.Cursor != 30 || !errors.Is(refusal, errDeposed) || !slices.Equal(points, []sngraph.Point{{Time: rig.Epoch, Value: 30}}) {
		t.Errorf("%v at %+v, with %v", points, p, refusal)
	}
}

func TestTimeDoesNotWaverWithTheMembersClocks(t *testing.T) {
	const second = allen.Instant(allen.Second)
	var place monitor.Place
	for _, c := range [][2]allen.Instant{{100, 100}, {98, 100}, {101, 101}, {9000, 9000}, {102, 102}} {
		command := &monitor.Command{At: c[0] * second}
		place = advance(place, entry{Command: command}, nil)
		if command.At != c[1]*second {
			t.Errorf("a command stamped %d s is applied at %d s, not %d s", c[0], command.At/second, c[1])
		}
	}
}

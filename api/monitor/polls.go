package monitor

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// To the writer a poll is one more broker, under a name that no broker can have.
const pollPrefix = "poll "

// PollBroker returns the name of a poll among the [Outages].
func PollBroker(name string) string { return pollPrefix + name }

func isPoll(broker string) bool { return strings.HasPrefix(broker, pollPrefix) }

// takenFiles has the version of each file that a watched folder has taken, by fileKey.
const takenFiles table[string] = "files"

func fileKey(broker, file string) string { return broker + "/" + file }

func (w *writer) noteFiles(broker string, versions map[string]string) {
	for _, file := range slices.Sorted(maps.Keys(versions)) {
		if versions[file] == "" {
			takenFiles.remove(w.tx, fileKey(broker, file))
		} else {
			takenFiles.put(w.tx, fileKey(broker, file), versions[file])
		}
	}
}

// PollStore returns the monitor as polls use it.
func (m *Monitor) PollStore() poll.Store { return pollStore{monitor: m} }

type pollStore struct{ monitor *Monitor }

func (p pollStore) Latest(sensor, variable string) (times []time.Time) {
	s := p.monitor.State()
	defer s.Close()
	variables := []string{variable}
	if variable == "" {
		variables = nil
		for name, v := range s.Model.Variables {
			variables = append(variables, name, v.RateOf, v.UnusualOf)
		}
	}
	for _, name := range variables {
		if id, found := s.FindSeries(sensor, name); found && name != sensors.OfflineVariable && !s.Series(id).Empty() {
			times = append(times, s.Series(id).Latest.Time.Time())
		}
	}
	return times
}

func (p pollStore) Files(name string) (map[string]string, error) {
	s, versions := p.monitor.State(), map[string]string{}
	defer s.Close()
	err := takenFiles.each(s.View, func(key, version string) {
		if file, isOwn := strings.CutPrefix(key, fileKey(PollBroker(name), "")); isOwn {
			versions[file] = version
		}
	})
	return versions, err
}

func (p pollStore) Failure(name string) string {
	p.monitor.mu.RLock()
	defer p.monitor.mu.RUnlock()
	return p.monitor.public.outages[PollBroker(name)]
}

func (p pollStore) Keep(ctx context.Context, name string, d poll.Delivery) error {
	s := p.monitor.State()
	news, err := s.unstored(d.Readings)
	s.Close()
	if err != nil {
		return err
	}
	broker := PollBroker(name)
	in := &Ingest{Source: broker, Broker: broker, Readings: news, Devices: d.Sensors, Files: d.Files}
	if d.Problem != "" {
		in.Rejected = []Rejection{{Source: broker, Reason: d.Problem}}
	}
	if len(in.Readings)+len(in.Devices)+len(in.Files)+len(in.Rejected) == 0 {
		return nil
	}
	_, err = p.monitor.Apply(ctx, Command{Ingest: in})
	return err
}

// unstored returns the readings that would change something. Most of an answer
// repeats the last one, and would be derived again as if it were late.
func (s *State) unstored(readings []sngraph.Reading) (news []sngraph.Reading, _ error) {
	lastAt := map[seriesName]map[allen.Instant]int{} // the index of the one that wins
	for i, r := range readings {
		name := seriesName{sensor: r.Sensor, variable: r.Variable}
		if lastAt[name] == nil {
			lastAt[name] = map[allen.Instant]int{}
		}
		lastAt[name][r.Time] = i
	}
	for name, indexes := range lastAt {
		id, found := s.FindSeries(name.sensor, name.variable)
		if !found {
			continue
		}
		times := slices.Collect(maps.Keys(indexes))
		err := s.Scan(id, allen.Interval{Start: slices.Min(times), End: slices.Max(times) + 1}, func(points []sngraph.Point) bool {
			for _, point := range points {
				if i, sent := indexes[point.Time]; sent && readings[i].Value == point.Value {
					delete(indexes, point.Time)
				}
			}
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	for i, r := range readings {
		if last, isNew := lastAt[seriesName{sensor: r.Sensor, variable: r.Variable}][r.Time]; isNew && last == i {
			news = append(news, r)
		}
	}
	return news, nil
}

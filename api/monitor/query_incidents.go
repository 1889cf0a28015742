package monitor

import (
	"sync"

	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// queryIncidents serves T-GQL's incidents function. It reads the snapshot, once,
// so that the incidents agree with the graph that the query sees.
func (s *State) queryIncidents() func(rule string) ([]*flowpaths.Incident, error) {
	load := sync.OnceValues(func() (map[string][]*flowpaths.Incident, error) {
		stored, err := loadStoredIncidents(s.View)
		return incidentsByRule(stored), err
	})
	return func(rule string) ([]*flowpaths.Incident, error) {
		byRule, err := load()
		if err == nil && byRule[rule] == nil { // a removed rule's incidents stay on record
			_, err = s.Model.Rule(rule)
		}
		return byRule[rule], err
	}
}

package monitor

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Audit derives the Values and the incidents afresh, and compares them with
// those on record. With Rebuild, the fresh ones replace them.
type Audit struct {
	Rebuild bool `json:"rebuild"`
}

// Report is what checking a store found.
type Report struct {
	Readings int `json:"readings"`
	// Differences are between what is on record and what the readings give.
	Differences []string `json:"differences"`
	Rebuilt     bool     `json:"rebuilt"`
}

// Verify reads the whole store and checks all that is derived, beside the writer. Damage
// is an error. New readings wait only while differences are being rebuilt.
func (m *Monitor) Verify(ctx context.Context, rebuild bool) (Report, error) {
	onRecord, now := map[string][]*flowpaths.Incident{}, allen.Instant(0)
	s, err := m.exactState(func(w *writer) {
		now = w.Now
		for name := range w.rules {
			if tracker := w.trackers[name]; tracker.Unchecked.Empty() {
				onRecord[name] = tracker.Incidents()
			}
		}
	})
	if err != nil {
		return Report{}, err
	}
	defer s.Close()
	report := Report{Differences: []string{}}
	if report.Readings, err = s.Verify(ctx); err != nil {
		return Report{}, err
	}
	draft := m.store.Draft(s.View)
	if err := sensors.Afresh(ctx, draft, s.Layout); err != nil {
		return Report{}, err
	}
	report.Differences = append(report.Differences, differingValues(s.View.Graph(), draft.Graph())...)
	for _, rule := range s.Model.Rules {
		if known, checked := onRecord[rule.Name]; checked && !finds(s.View.Graph().At(now), s.rules[rule.Name], known) {
			report.Differences = append(report.Differences, "the incidents of the rule "+rule.Name)
		}
	}
	if !rebuild || len(report.Differences) == 0 {
		return report, nil
	}
	outcome, err := m.Apply(ctx, Command{Audit: &Audit{Rebuild: true}})
	report.Differences, report.Rebuilt = append([]string{}, outcome.Differences...), len(outcome.Differences) > 0
	return report, err
}

func differingValues(stored, fresh *sngraph.Graph) (differences []string) {
	for _, name := range fresh.AttributeNames() {
		for n := range fresh.Attribute(name).Changed(stored.Attribute(name)) {
			during := fresh.Attribute(name).Of(n).Difference(stored.Attribute(name).Of(n))
			differences = append(differences, fmt.Sprintf("the Values of %s at %s during %s", name, fresh.Node(n).ID, during))
		}
	}
	return differences
}

// finds reports whether a rule gives just these incidents.
func finds(g *sngraph.Graph, rule flowpaths.Rule, known []*flowpaths.Incident) bool {
	found, err := flowpaths.Incidents(g, rule)
	return err == nil && sameSteps(found, known)
}

// Backup writes the store as [sngraph.Store.Backup] does.
func (m *Monitor) Backup(w io.Writer) error {
	m.readers.Add(1)
	defer m.readers.Done()
	return m.store.Backup(w)
}

func (w *writer) audit(a *Audit) (differences []string, refusal error) {
	stored := w.tx.Graph()
	if err := w.deriver.Rederive(w.tx); err != nil {
		return nil, err
	}
	differences = differingValues(stored, w.tx.Graph())
	if !a.Rebuild {
		w.tx = w.monitor.store.Begin()
	}
	w.detect(nil)
	for _, rule := range w.model.Rules {
		tracker := w.trackers[rule.Name]
		if finds(w.tx.Graph().At(w.Now), w.rules[rule.Name], tracker.Incidents()) {
			continue
		}
		differences = append(differences, "the incidents of the rule "+rule.Name)
		if a.Rebuild {
			tracker.Forget()
		}
	}
	return differences, nil
}

func sameSteps(a, b []*flowpaths.Incident) bool {
	steps := func(incidents []*flowpaths.Incident) (texts []string) {
		for _, incident := range incidents {
			texts = append(texts, fmt.Sprint(incident.Steps))
		}
		slices.Sort(texts)
		return texts
	}
	return slices.Equal(steps(a), steps(b))
}

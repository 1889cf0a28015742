package monitor

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/sn-tgraph/sntgraph/flowpaths"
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

// Verify reads the whole store and checks all that is derived. Damage is an
// error. New readings wait while the Values are derived again.
func (m *Monitor) Verify(ctx context.Context, rebuild bool) (Report, error) {
	s := m.State()
	count, err := s.Verify(ctx)
	if s.Close(); err != nil {
		return Report{}, err
	}
	outcome, err := m.Apply(ctx, Command{Audit: &Audit{rebuild}})
	return Report{count, append([]string{}, outcome.Differences...), rebuild && len(outcome.Differences) > 0}, err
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
	fresh := w.tx.Graph()
	for _, name := range fresh.AttributeNames() {
		for n := range fresh.Attribute(name).Changed(stored.Attribute(name)) {
			during := fresh.Attribute(name).Of(n).Difference(stored.Attribute(name).Of(n))
			differences = append(differences, fmt.Sprintf("the Values of %s at %s during %s", name, fresh.Node(n).ID, during))
		}
	}
	if !a.Rebuild {
		w.tx = w.monitor.store.Begin()
	}
	w.detect(nil)
	for _, rule := range w.model.Rules {
		found, err := flowpaths.Incidents(w.tx.Graph().At(w.Now), w.rules[rule.Name])
		if tracker := w.trackers[rule.Name]; err != nil || !sameSteps(found, tracker.Incidents()) {
			if differences = append(differences, "the incidents of the rule "+rule.Name); a.Rebuild {
				tracker.Forget()
			}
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

// Package propose drafts a configuration from a network and some of its readings.
package propose

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Drafter holds the readings in a monitor of its own, in memory.
type Drafter struct {
	*monitor.Monitor
	network monitor.Network
}

// New returns a drafter, which must be given readings and closed.
func New(ctx context.Context, network monitor.Network) (*Drafter, error) {
	m, err := monitor.Open("draft", monitor.Options{Store: sngraph.Options{FS: vfs.NewMem()}})
	if err != nil {
		return nil, err
	}
	if _, err := m.Apply(ctx, monitor.Command{Configure: &monitor.Model{Network: network}}); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return &Drafter{Monitor: m, network: network}, nil
}

// Draft is what is proposed for one variable.
type Draft struct {
	Name string
	sensors.Variable
	Low      bool // low values are the unusual ones
	Noticed  bool // that they are, without being told
	FreeFlow bool // the bounds are shares of each sensor's free-flow value
	Sampling allen.Duration
	Jumps    []Jump

	Rule      flowpaths.Rule
	Delays    int     // how many the rule's rest on
	Incidents int     // that it finds in the readings
	Trials    []Trial // that its min_hops rests on
}

// Draft proposes settings and a rule for each variable. Low values matter for those
// in low, and high values for those in high. For the rest, their readings decide.
func (d *Drafter) Draft(ctx context.Context, low, high []string) (drafts []*Draft, err error) {
	s := d.State()
	defer s.Close()
	for _, name := range slices.Concat(low, high) {
		if !slices.Contains(s.Segments.Variables(), name) {
			return nil, fmt.Errorf("the readings have no variable %q%s", name, suggest.Hint(name, s.Segments.Variables()))
		}
		if slices.Contains(low, name) && slices.Contains(high, name) {
			return nil, fmt.Errorf("%s cannot be both --low and --high", name)
		}
	}
	model := &monitor.Model{Network: d.network, Settings: sensors.Settings{Variables: map[string]sensors.Variable{}}}
	for _, name := range s.Segments.Variables() {
		draft := &Draft{Name: name, Low: slices.Contains(low, name)}
		if err := draft.fitScales(s, slices.Contains(high, name)); err != nil {
			return nil, err
		} else if len(draft.Sensors) > 0 {
			drafts, model.Variables[name] = append(drafts, draft), draft.Variable
		}
	}
	if len(drafts) == 0 {
		return nil, errors.New("no segment has readings that vary: check that the sensors in the readings have the ids of the segments")
	}
	if _, err := d.Apply(ctx, monitor.Command{Configure: model}); err != nil {
		return nil, err
	}
	derived := d.State()
	defer derived.Close()
	for _, draft := range drafts {
		if err := draft.fitRule(ctx, derived.Graph()); err != nil {
			return nil, err
		}
	}
	return drafts, nil
}

// quantile sorts its numbers.
func quantile(numbers []float64, share float64) float64 {
	slices.Sort(numbers)
	return flowpaths.Quantile(numbers, share)
}

func rounded(n float64, digits int) float64 {
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', digits, 64), 64)
	return n
}

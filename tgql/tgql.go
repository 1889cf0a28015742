package tgql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// Error is a fault at a line and column of a query.
type Error = syntax.Error

// The errors of a query that passed a limit, for [errors.Is].
var (
	ErrDeadline = errors.New("the query ran out of time")
	ErrMemory   = errors.New("the query ran out of memory")
)

// The limits of a query unless its [Environment] sets others.
const (
	DefaultTimeout = 30 * time.Second
	DefaultMemory  = 256 << 20
)

// Keywords returns the words of the language.
func Keywords() []string {
	return append(strings.Fields("EXPLAIN CREATE SET DELETE ERASE AT DROP SHOW GRAPH GRAPHS INDEX INDEXES ON USING PAIRS REPLACE BY ASC DESC END STARTS ENDS WITH CONTAINS OPTIONAL HAVING"), syntax.Reserved...)
}

// Readings gives a query the raw readings behind a segment's Values.
type Readings interface {
	// Scan visits them in time order, some at a time, until visit returns false.
	Scan(segment sngraph.NodeID, variable string, during allen.Interval, visit func([]sngraph.Point) bool) error
	// Latest returns the last one during an interval.
	Latest(segment sngraph.NodeID, variable string, during allen.Interval) (point sngraph.Point, found bool, err error)
	// Variables returns the names of all that have readings.
	Variables() []string
}

// Environment is what a query runs against. Only Graph is required.
type Environment struct {
	Graph    *sngraph.Graph
	Readings Readings
	// Calendar has the time zone and the present. If its Now is zero, the present is
	// the graph's own, where [sngraph.Graph.At] or [sngraph.Graph.AsOf] gave it
	// one, and otherwise the time of the call to [Prepare].
	Calendar allen.Calendar
	Params   map[string]any // as encoding/json decodes them
	Timeout  time.Duration  // zero is [DefaultTimeout]
	Memory   int            // bytes of rows that a query may hold at once; zero is [DefaultMemory]

	// Named returns a stored graph, or nil. GraphNames lists them, and needs Named.
	Named      func(name string) *sngraph.Graph
	GraphNames []string

	// Forecaster serves the forecast function, which fails without one.
	Forecaster Forecaster
	// Incidents serves the incidents function, which fails without it. It returns
	// those of a rule in any order, or an error if there is no such rule.
	Incidents func(rule string) ([]*flowpaths.Incident, error)
}

// complete fills in what was left out, and sets the graph at the present.
func (env *Environment) complete() error {
	switch {
	case env.Graph == nil:
		return errors.New("the query's environment has no Graph")
	case env.Named == nil && slices.ContainsFunc(env.GraphNames, func(name string) bool { return name != sngraph.MainGraph }):
		return errors.New("the query's environment has GraphNames, but no Named to find them with")
	}
	env.Timeout = cmp.Or(env.Timeout, DefaultTimeout)
	env.Memory = cmp.Or(env.Memory, DefaultMemory)
	switch {
	case env.Calendar.Now != 0:
		env.Graph = env.Graph.At(env.Calendar.Now)
	case env.Graph.Now() == allen.Forever:
		env.Calendar.Now = allen.At(time.Now())
		env.Graph = env.Graph.At(env.Calendar.Now)
	default: // the graph stays as it is, since At would show again what AsOf hides
		env.Calendar.Now = env.Graph.Now()
	}
	return nil
}

// Query is a planned query, which can be run once.
type Query struct {
	Columns []string
	// Warnings name what is probably a mistake, such as a label that nothing has.
	Warnings []*Error

	x    *execution
	plan plan
}

// Prepare parses, checks and plans a query. A fault in it is an [*Error].
func Prepare(text string, env Environment) (*Query, error) {
	statement, err := syntax.Parse(text)
	if err != nil {
		return nil, err
	}
	if err := env.complete(); err != nil {
		return nil, err
	}
	q := &Query{x: &execution{Environment: env, text: text, g: env.Graph, period: allen.Always()}}
	if err := q.x.run(context.Background(), func() { q.plan = q.x.planStatement(statement) }); err != nil {
		return nil, err
	}
	q.Columns, q.Warnings = q.plan.columns, q.x.warnings
	return q, nil
}

// Rows runs the query. A cell is nil, a bool, a float64, a string, an
// [allen.Instant], an [allen.Set], an [sngraph.Cell], a [Node], an [Edge], a
// [Path], a [Step], or a slice or map of those.
func (q *Query) Rows(ctx context.Context) iter.Seq2[[]any, error] {
	return func(yield func([]any, error) bool) {
		err := q.x.run(ctx, func() {
			if q.plan.rows == nil {
				abortIf(errors.New("the statement changes the store, so it must be applied to it"))
			}
			for row := range q.plan.rows {
				q.x.check()
				if !yield(q.x.exportList(row), nil) {
					return
				}
			}
		})
		if err != nil {
			yield(nil, err)
		}
	}
}

// Hold charges the query's memory budget for bytes of its result that the
// caller keeps, and returns [ErrMemory] once that is spent.
func (q *Query) Hold(bytes int) error { return q.x.charge(bytes) }

func (x *execution) charge(bytes int) error {
	x.held += bytes
	return x.affords(0)
}

// affords checks that the budget has room for something that will not be kept.
func (x *execution) affords(bytes int) error {
	if x.held+bytes > x.Memory {
		return fmt.Errorf("%w: it needs more than its %d MB; add a LIMIT or narrow it", ErrMemory, x.Memory>>20)
	}
	return nil
}

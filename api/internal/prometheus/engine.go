package prometheus

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/storage"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// Version is that of the Prometheus whose engine this is. Clients choose their requests by it.
const Version = "3.16.0"

// Engine answers requests, each from the snapshot that it is given.
type Engine struct {
	// The quick one notices its deadline only between series. The watchful one
	// does at every sample, which nearly doubles its time.
	quick, watchful *promql.Engine

	parser  parser.Parser
	timeout time.Duration
	memory  int
}

// New returns an engine that allows each request some time and some bytes.
func New(timeout time.Duration, memory int, logger *slog.Logger) *Engine {
	e := &Engine{parser: parser.NewParser(parser.Options{EnableUnquotedUTF8Names: true}), timeout: timeout, memory: memory}
	options := promql.EngineOpts{
		Logger: logger, Parser: e.parser, Timeout: timeout, MaxSamples: memory / evaluatedBytes, LookbackDelta: lookback.Std(),
		NoStepSubqueryIntervalFn: func(int64) int64 { return subqueryStep.Milliseconds() },
		EnableAtModifier:         true,
		EnableNegativeOffset:     true,
	}
	e.quick = promql.NewEngine(options)
	options.EnableQueryCost = true
	e.watchful = promql.NewEngine(options)
	return e
}

// Instant evaluates a query, and passes the result to send, after which it is gone.
func (e *Engine) Instant(ctx context.Context, state *monitor.State, q InstantQuery, send func(*Result) error) (err error) {
	at := state.Calendar.Now.Time()
	if q.Time != "" {
		if at, err = parseTime("time", q.Time); err != nil {
			return err
		}
	}
	return e.run(ctx, state, q.Evaluation, send, func(ctx context.Context, engine *promql.Engine, source storage.Queryable) (promql.Query, error) {
		return engine.NewInstantQuery(ctx, source, nil, q.Query, at)
	})
}

// Range is Instant for each step of a period.
func (e *Engine) Range(ctx context.Context, state *monitor.State, q RangeQuery, send func(*Result) error) error {
	start, startErr := parseTime("start", q.Start)
	end, endErr := parseTime("end", q.End)
	step, stepErr := parseDuration("step", q.Step)
	switch err := cmp.Or(startErr, endErr, stepErr); {
	case err != nil:
		return err
	case end.Before(start):
		return badRequest("the end is before the start")
	case end.Sub(start) >= lookback.Std():
		return badRequest("the period is longer than 250 years")
	case end.Sub(start)/step > mostSteps:
		return badRequest("that is over %d steps: lengthen the step, or shorten the period", mostSteps)
	}
	return e.run(ctx, state, q.Evaluation, send, func(ctx context.Context, engine *promql.Engine, source storage.Queryable) (promql.Query, error) {
		return engine.NewRangeQuery(ctx, source, nil, q.Query, start, end, step)
	})
}

// allowed checks what queries share, and returns how long this one may take.
func (e *Engine) allowed(q Evaluation) (time.Duration, error) {
	switch {
	case q.Query == "":
		return 0, badRequest("the parameter query is missing")
	case len(q.Query) > longestQuery:
		return 0, badRequest("the query is longer than %d KB", longestQuery>>10)
	case q.Lookback != "":
		return 0, badRequest("lookback_delta does not apply, since a reading stands for its hold: use last_over_time to look back for some other time")
	case !slices.Contains([]string{"", "json", "csv"}, q.Format):
		return 0, badRequest("the format is %.40q, not json or csv", q.Format)
	case q.Timeout == "":
		return e.timeout, nil
	}
	timeout, err := parseDuration("timeout", q.Timeout)
	return min(timeout, e.timeout), err
}

type preparer func(context.Context, *promql.Engine, storage.Queryable) (promql.Query, error)

func (e *Engine) run(ctx context.Context, state *monitor.State, q Evaluation, send func(*Result) error, prepare preparer) error {
	timeout, err := e.allowed(q)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	source := &querier{Querier: storage.NoopQuerier(), catalogue: newCatalogue(state), budget: &budget{bytes: e.memory}}
	queryable := storage.QueryableFunc(func(_, _ int64) (storage.Querier, error) { return source, nil })
	query, err := prepare(ctx, e.quick, queryable)
	if err != nil {
		if ctx.Err() != nil {
			return failed(ctx, err)
		}
		return badRequest("%v", err)
	}
	defer query.Close()
	found, err := inspect(query.Statement().(*parser.EvalStmt), e.memory)
	if err != nil {
		return &Error{Status: http.StatusUnprocessableEntity, Detail: err.Error()}
	}
	source.hasSubquery = found.subquery
	if found.subquery || found.rereading {
		query, err = prepare(ctx, e.watchful, queryable)
		if err != nil {
			return failed(ctx, err)
		}
		defer query.Close()
	}
	evaluated := query.Exec(ctx)
	if evaluated.Err != nil {
		return failed(ctx, evaluated.Err)
	}
	result := &Result{value: evaluated.Value}
	result.Warnings, result.infos = evaluated.Warnings.AsStrings(q.Query, 0, 0)
	slices.Sort(result.Warnings)
	switch value := evaluated.Value.(type) {
	case promql.Matrix:
		result.value = promql.Matrix(truncate(value, q.Limit, &result.Warnings))
	case promql.Vector:
		result.value = promql.Vector(truncate(value, q.Limit, &result.Warnings))
	}
	return send(result)
}

// truncate applies a request's limit, where zero is none, and says so in Prometheus' words.
func truncate[T any](all []T, limit int, warnings *[]string) []T {
	if limit == 0 || len(all) <= limit {
		return all
	}
	*warnings = append(*warnings, "results truncated due to limit")
	return all[:limit]
}

package tgql

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// execution is the state that the parts of one planned query share.
type execution struct {
	Environment
	text     string
	g        *sngraph.Graph
	warnings []*Error

	sensorSet sensorSet
	asked     queryPeriod

	// Each node, edge, Value and path of a row must meet the period.
	period   allen.Interval
	snapshot bool

	ctx   context.Context
	ticks uint32
	held  int // bytes
}

// abort carries an error out of the closures of a plan, which stay simple by
// returning only values.
type abort struct{ error }

// run calls work under the deadline, and returns the error that aborted it.
func (x *execution) run(ctx context.Context, work func()) (err error) {
	timeout := fmt.Errorf("%w: it passed its deadline of %s; narrow it or allow longer", ErrDeadline, x.Timeout)
	ctx, cancel := context.WithTimeoutCause(ctx, x.Timeout, timeout)
	defer cancel()
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case abort:
			err = fault.error
		default:
			panic(fault)
		}
	}()
	x.ctx = flowpaths.WithBudget(ctx, x.affords)
	work()
	return nil
}

func abortIf(err error) {
	if err != nil {
		panic(abort{error: err})
	}
}

func (x *execution) check() {
	if x.ctx.Err() != nil {
		abortIf(context.Cause(x.ctx))
	}
}

// tick is check for inner loops.
func (x *execution) tick() {
	x.ticks++
	if x.ticks%256 == 0 {
		x.check()
	}
}

// hold charges the memory budget for something that the query keeps.
func (x *execution) hold(bytes int) { abortIf(x.charge(bytes)) }

// holdIn is hold for what will be given back, which it adds to an account.
func (x *execution) holdIn(account *int, bytes int) {
	*account += bytes
	x.hold(bytes)
}

func (x *execution) fail(at syntax.Expr, format string, args ...any) {
	abortIf(syntax.Errorf(x.text, at.Where().From, format, args...))
}

func (x *execution) failIf(at syntax.Expr, err error) {
	if err != nil {
		x.fail(at, "%v", err)
	}
}

func (x *execution) warn(at syntax.Expr, format string, args ...any) {
	warning := syntax.Errorf(x.text, at.Where().From, format, args...)
	if !slices.ContainsFunc(x.warnings, func(w *Error) bool { return w.Message == warning.Message }) {
		x.warnings = append(x.warnings, warning)
	}
}

// known returns the texts of names, warning of each that the graph does not use.
func (x *execution) known(what string, inUse []string, names ...syntax.Name) (texts []string) {
	for _, name := range names {
		if !slices.Contains(inUse, name.Text) {
			x.warn(name, "the graph has no %s %q%s", what, name.Text, suggest.Hint(name.Text, inUse))
		}
		texts = append(texts, name.Text)
	}
	return texts
}

// source returns the text of a part of the query, on one line.
func (x *execution) source(of syntax.Expr) string {
	text := x.text[of.Where().From:of.Where().To]
	if strings.ContainsAny(text, "\r\n") {
		return strings.Join(strings.Fields(text), " ")
	}
	return text
}

func (x *execution) meets(lifespan allen.Set) bool {
	return x.period == allen.Always() || lifespan.Intersects(x.period)
}

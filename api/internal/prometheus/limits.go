package prometheus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/prometheus/promql/parser"
)

const (
	mostSteps      = 11_000 // in a range query, as in Prometheus
	longestQuery   = 64 << 10
	mostLabelCopy  = 256 // how many times its length a query may make a label
	fewRereadings  = 8
	subqueryStep   = time.Minute
	seriesBytes    = 1 << 10
	pointBytes     = 16
	evaluatedBytes = 32 // a sample in the engine, with the slack of its slices
)

var errMemory = errors.New("the query needs more memory than it is allowed: ask for fewer sensors, a shorter period or a longer step")

// budget is the memory that a request may still take for series and their points.
// The engine counts its own samples.
type budget struct{ bytes int }

// spend also notices the end of the request's time, as it is called whenever its work grows.
func (b *budget) spend(ctx context.Context, bytes int) error {
	b.bytes -= bytes
	if b.bytes < 0 {
		return errMemory
	}
	return ctx.Err()
}

func (b *budget) release(bytes int) { b.bytes += bytes }

// traits are what can make one series of a query take long.
type traits struct {
	subquery  bool
	rereading bool // a range spans many steps, each of which goes over its samples again
}

// inspect refuses what the engine would allocate without counting, and what it would get wrong here.
func inspect(statement *parser.EvalStmt, memory int) (found traits, refusal error) {
	parser.Inspect(statement.Expr, func(node parser.Node, path []parser.Node) error {
		switch node := node.(type) {
		case *parser.VectorSelector:
			if node.Anchored || node.Smoothed {
				refusal = errors.New("anchored and smoothed are not offered, since they would reach across a sensor's gaps")
			}
		case *parser.MatrixSelector:
			if statement.Interval > 0 && node.Range/statement.Interval > fewRereadings {
				found.rereading = true
			}
		case *parser.SubqueryExpr:
			found.subquery = true
			if subquerySteps(statement, node, path) > float64(memory/evaluatedBytes) {
				refusal = fmt.Errorf("a subquery has too many steps, so %w", errMemory)
			}
		case *parser.Call:
			copies := labelCopies(node)
			for _, outer := range path {
				copies *= labelCopies(outer)
			}
			if copies > mostLabelCopy {
				refusal = fmt.Errorf("label_replace and label_join may make a label at most %d times as long", mostLabelCopy)
			}
		}
		return refusal
	})
	return found, refusal
}

func subquerySteps(statement *parser.EvalStmt, subquery *parser.SubqueryExpr, path []parser.Node) float64 {
	seconds := float64(statement.End.Unix()-statement.Start.Unix()) + subquery.Range.Seconds()
	for _, node := range path {
		if outer, is := node.(*parser.SubqueryExpr); is {
			seconds += outer.Range.Seconds()
		}
	}
	return seconds / cmp.Or(subquery.Step, subqueryStep).Seconds()
}

// labelCopies returns how many copies of its input's labels a node may put into one.
func labelCopies(node parser.Node) float64 {
	call, isCall := node.(*parser.Call)
	switch {
	case isCall && call.Func.Name == "label_replace":
		return float64(max(strings.Count(call.Args[2].String(), "$"), 1))
	case isCall && call.Func.Name == "label_join":
		return float64(max(len(call.Args)-3, 1))
	}
	return 1
}

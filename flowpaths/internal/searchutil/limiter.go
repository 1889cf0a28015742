// Package searchutil holds what sensor paths, traversals and journeys share:
// the limits of a search, its iterator, and sets of nodes.
package searchutil

import (
	"context"
	"errors"
	"iter"
)

// Limiter stops a search when its context ends, or when it has used up its work
// or its memory. It is cheap enough for an inner loop, and is for one goroutine.
type Limiter struct {
	Ctx      context.Context
	Err      error  // why the search stopped, or nil
	MaxTicks uint32 // the calls of Stopped that are allowed; zero is any number

	ticks     uint32 // granted so far, including those until the next poll
	untilPoll int    // ticks until the context is next looked at
}

const ticksBetweenPolls = 1024

var errGaveUp = errors.New("the search gave up")

// Stopped counts one tick of work, and reports whether the search must end.
func (l *Limiter) Stopped() bool {
	l.untilPoll--
	return l.untilPoll < 0 && l.poll()
}

func (l *Limiter) poll() (stopped bool) {
	switch {
	case l.Err != nil:
	case l.Ctx.Err() != nil:
		l.Err = context.Cause(l.Ctx)
	case l.MaxTicks == 0:
		l.untilPoll = ticksBetweenPolls
	case l.ticks >= l.MaxTicks:
		l.Err = errGaveUp
	default:
		granted := min(ticksBetweenPolls, l.MaxTicks-l.ticks)
		l.ticks += granted
		l.untilPoll = int(granted) - 1
	}
	return l.Err != nil
}

// Fail stops the search with an error.
func (l *Limiter) Fail(err error) { l.Err, l.untilPoll = err, 0 }

type budgetKey struct{}

// WithBudget returns a context in which [Limiter.Holding] asks allow.
func WithBudget(ctx context.Context, allow func(bytes int) error) context.Context {
	return context.WithValue(ctx, budgetKey{}, allow)
}

// Holding reports how many bytes the search holds now, and stops it if they are too many.
func (l *Limiter) Holding(bytes int) {
	if allow, limited := l.Ctx.Value(budgetKey{}).(func(int) error); limited && l.Err == nil {
		if err := allow(bytes); err != nil {
			l.Fail(err)
		}
	}
}

// Iterate makes an iterator of a search, which ends with the error that stopped it.
func Iterate[T any](ctx context.Context, search func(l *Limiter, emit func(T) bool)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		l, wanted := &Limiter{Ctx: ctx}, true
		search(l, func(found T) bool {
			wanted = wanted && l.Err == nil && yield(found, nil)
			return wanted
		})
		if wanted && l.Err != nil {
			var none T
			yield(none, l.Err)
		}
	}
}

// Package algebra is the Temporal Graph Algebra of Moffitt and Stoyanovich:
// operators that make a temporal graph from others.
//
// An operator leaves its operands untouched, and reads their derived Values as
// seen at their present. Its result is coalesced, has no edge without its ends,
// and stands by itself: Objects keep their ids but not their numbers, and
// categories their order. View a result with [sngraph.Graph.Settled].
//
// The cost follows the number of intervals, never their length. Equal operands
// give equal results. An operator stops with an error when its context ends, or
// when the budget set by [WithBudget] is spent.
package algebra

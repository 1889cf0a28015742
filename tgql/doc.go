// Package tgql parses, checks, plans and runs T-GQL, the temporal graph query language.
//
// [Prepare] plans a query against one snapshot. Its rows are produced only as
// they are read, so a LIMIT, a deadline or a reader that stops all end the work.
// A query that cannot finish ends with an error, never with a shorter result.
//
// # Adding a function
//
// Add it to the call of register in the init of the file for its subject, which is
// functions.go or one of functions_*.go. Give its name, how many arguments it
// takes, and a Go function that computes it; functions_text.go is a short example.
// The parser needs no change, and [FunctionNames] finds it. Add cases to a script
// in testdata/scripts, and describe it in docs/tgql.md.
//
// The other kinds of call each have a table of their own:
//
//	an aggregate       aggregateNames and the accumulator, in aggregate.go
//	a path function    registerPath, as in graph_paths.go
//	a graph operator   registerOperators, as in algebra_select.go
//
// # Files
//
// Package internal/syntax turns text into a tree. The files here compile that
// tree into closures, which run as rows are read.
//
// A statement, from start to end:
//
//	tgql.go       Prepare, Environment and Query
//	statement.go  the plan for each kind of statement; Apply
//	execution.go  what a running query shares: deadline, memory, errors, warnings
//	result.go     the exported types of a row's cells
//	format.go     those cells as text
//
// Expressions:
//
//	expression.go  compiling an expression
//	scope.go       variables and their names
//	value.go       the values that a running query holds
//	property.go    a.b, on each kind of value
//	operators.go   arithmetic, logic and tests of text
//	compare.go     equality and order
//	labels.go      which nodes have a label
//	remember.go    reusing an expression's last result
//
// Functions:
//
//	functions.go           the table, calls and arguments; general functions
//	functions_text.go      text, and range
//	functions_time.go      intervals, durations and raw readings
//	functions_calendar.go  parts of dates, and buckets
//	functions_episodes.go  episodes and incidents
//	functions_forecast.go  forecast
//	aggregate.go           aggregates
//
// SELECT:
//
//	select.go      planning a SELECT and its WHEN
//	clauses.go     WITH, OPTIONAL MATCH and later MATCH clauses
//	period.go      the time that a query asks about
//	match.go       a MATCH with its WHERE, checked but in no order
//	planner.go     putting that in order; it opens with the invariants
//	lookup.go      finding the nodes to start from
//	hop.go         following an edge pattern
//	projection.go  turning matches into the rows of the result
//	groups.go      the groups of an aggregation
//	stream.go      aggregating raw readings without listing them
//
// Path functions, whose algorithms are in flowpaths and its packages:
//
//	search.go        the table, and reading a call's arguments
//	search_plan.go   a search as a stage of a plan
//	index_plan.go    whether a path index serves a search
//	graph_paths.go   continuous, pairwise and shortest paths; reachability
//	journeys.go      journeys
//	sensor_paths.go  sensor paths
//	dialect.go       alpha paths, and other forms of the papers' dialect
//
// Statements that write, and those that list what they made:
//
//	update.go         planning and applying an update
//	update_create.go  creating Objects and edges
//	update_set.go     setting and removing Values and lifespans
//	graphs.go         CREATE, DROP and SHOW for stored graphs
//	index.go          the same for path indexes
//
// The graph algebra, whose algorithms are in sngraph/algebra:
//
//	algebra.go          the table of operators; evaluating a graph
//	algebra_options.go  options and resolvers; set operators and windows
//	algebra_match.go    an operator's pattern, and when each match holds
//	algebra_select.go   subgraphs and maps
//	algebra_create.go   aggregation, and new nodes and edges
//	algebra_group.go    grouping an operator's matches
//	algebra_choose.go   choosing among groups of matches
//	algebra_collect.go  collected lists, and functions of them
//	algebra_iterate.go  iteration
//	result_graph.go     the graph that a query's matches make
package tgql

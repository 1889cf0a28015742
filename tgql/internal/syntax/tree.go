package syntax

import "github.com/sn-tgraph/sntgraph/sngraph"

// Span is a range of bytes in the query.
type Span struct{ From, To int }

// Where returns the span, for whatever embeds it.
func (s Span) Where() Span { return s }

// Name is a name and its place. An anonymous thing has an empty Text.
type Name struct {
	Span
	Text string
}

// Statement is a whole query.
type Statement struct {
	Explain bool
	Writes  bool
	Body    any // a *Select, or the tree of another kind of statement
}

// Select is SELECT with all its clauses.
type Select struct {
	Distinct bool
	Items    []Item
	From     Expr
	Match
	Stages      []Stage // that follow the first MATCH
	Snapshot    Expr
	Between     []Expr // none, or start and end
	When        *Match
	Having      Expr
	Order       []SortKey
	Skip, Limit Expr
}

// Stage is a further MATCH, or a WITH and the WHERE that follows it.
type Stage struct {
	Match
	Optional bool
	With     *Select // its items, order and limits
}

// Item is a selected expression, or * if Expr is nil.
type Item struct {
	Span
	Expr  Expr
	Alias string
}

// SortKey is one part of ORDER BY.
type SortKey struct {
	Expr       Expr
	Descending bool
}

// Match is MATCH with its WHERE.
type Match struct {
	Parts     []Part
	Condition Expr
}

// Part is one of the comma-separated parts of MATCH: a pattern or a path
// function, either perhaps named, or "Name IN List".
type Part struct {
	Name    Name
	Pattern *Pattern
	Call    *Call
	List    Expr
}

// Pattern is a chain of nodes with an edge between each two.
type Pattern struct {
	Span
	Nodes []NodePattern
	Edges []EdgePattern
}

// NodePattern is (name:Label|Other:Also {key: value}).
type NodePattern struct {
	Span
	Name       Name
	Labels     [][]Name // it must have one label from each list
	Properties []Entry
}

// EdgePattern is -[name:Type|Other*min..max {key: value}]->.
type EdgePattern struct {
	Span
	Name       Name
	Types      []Name
	Direction  sngraph.Direction
	Repeated   bool // it has a *
	Min, Max   Expr // nil where left out
	Properties []Entry
}

// Entry is key: value.
type Entry struct {
	Key   Name
	Value Expr
}

// Expr is an expression. A *Pattern is one, which tests that a match exists.
type Expr interface{ Where() Span }

type (
	// Literal is null, a truth value, a number or a string.
	Literal struct {
		Span
		Value any
	}
	// Parameter is $name.
	Parameter Name
	// Variable is a bare name.
	Variable Name
	// Property is Of.Name.
	Property struct {
		Span
		Of   Expr
		Name Name
	}
	// Index is Of[At], or Of[At..Until] if Slice.
	Index struct {
		Span
		Of, At, Until Expr
		Slice         bool
	}
	// Operation applies an operator, in lower case, to one or two operands.
	Operation struct {
		Span
		Operator    Name
		Left, Right Expr // Right is nil for a unary operator
	}
	// LabelTest is Of:Label|Other:Also.
	LabelTest struct {
		Span
		Of     Expr
		Labels [][]Name // it must have one label from each list
	}
	// Call applies a function.
	Call struct {
		Span
		Function       Name
		Args           []Expr
		Distinct, Star bool
		Every          *Every // the ALL of a path function
		Exclude        []Expr // the positions that EXCLUDE lists
	}
	// List is [a, b].
	List struct {
		Span
		Items []Expr
	}
	// Map is {key: value}.
	Map struct {
		Span
		Entries []Entry
	}
	// Comprehension is [Name IN List WHERE Condition | Result], or, with a
	// Quantifier, any(Name IN List WHERE Condition) and its like.
	Comprehension struct {
		Span
		Quantifier              string
		Name                    Name
		List, Condition, Result Expr
	}
	// Case is CASE [Subject] WHEN a THEN b ... [ELSE Else] END.
	Case struct {
		Span
		Subject, Else Expr
		Branches      [][2]Expr
	}
)

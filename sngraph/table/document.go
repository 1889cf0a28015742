package table

import (
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// JSON and XML are both read as a tree of named nodes, so that one walk finds the series in either.

type eventKind uint8

const (
	opens eventKind = iota
	closes
	leaf
)

// event is one step through a document.
type event struct {
	kind eventKind
	// name is item for an item of a list, and empty for a leaf that is its parent's own text.
	name string
	cell Cell
	line int
}

const item = "[]"

// document gives its events in order, and then io.EOF. It has one root.
type document interface{ next() (event, error) }

// jsonDocument puts the values at the top into one list, so that JSON Lines has a root too.
type jsonDocument struct {
	*jsonTokens
	open    []jsonLevel
	pending []event
	ended   bool
}

type jsonLevel struct {
	isList bool
	// A list inside a list is a row, whose cells are named by their places.
	isRow bool
	count int
}

func newJSONDocument(tokens *jsonTokens) *jsonDocument {
	return &jsonDocument{jsonTokens: tokens, open: []jsonLevel{{isList: true}}, pending: []event{{kind: opens}}}
}

func (d *jsonDocument) next() (event, error) {
	if len(d.pending) > 0 {
		e := d.pending[0]
		d.pending = d.pending[1:]
		return e, nil
	}
	if len(d.open) == 1 && !d.More() {
		err := d.end()
		if errors.Is(err, io.EOF) && !d.ended {
			d.ended = true
			return event{kind: closes}, nil
		}
		return event{}, err
	}
	token, err := d.token()
	if err != nil {
		return event{}, err
	}
	if token == json.Delim('}') || token == json.Delim(']') {
		d.open = d.open[:len(d.open)-1]
		return event{kind: closes}, nil
	}
	name := d.nameIn(&d.open[len(d.open)-1], token)
	if !d.open[len(d.open)-1].isList {
		if token, err = d.token(); err != nil {
			return event{}, err
		}
	}
	return d.value(name, token), nil
}

func (d *jsonDocument) nameIn(parent *jsonLevel, token json.Token) string {
	const widestRow = 200
	parent.count++
	switch {
	case !parent.isList:
		key, _ := token.(string)
		return tidy(key)
	case parent.isRow && parent.count <= widestRow:
		return strconv.Itoa(parent.count)
	}
	return item
}

func (d *jsonDocument) value(name string, token json.Token) event {
	e := event{kind: opens, name: name, line: d.line()}
	// {"2024-07-15": 1.2} is read as [{"time": "2024-07-15", "value": 1.2}].
	if token != json.Delim('[') && len(name) >= len("1/1/24") && name[0]-'0' < 10 && spelling.IsDate(name) {
		e.name, d.pending = item, []event{{kind: leaf, name: "time", cell: Cell{Text: name}}}
		if token != json.Delim('{') {
			d.pending = append(d.pending, event{kind: leaf, name: "value", cell: jsonCell(token)}, event{kind: closes})
			return e
		}
	}
	if delimiter, nested := token.(json.Delim); nested {
		isList := delimiter == '['
		d.open = append(d.open, jsonLevel{isList: isList, isRow: isList && name == item && len(d.open) > 1})
		return e
	}
	e.kind, e.cell = leaf, jsonCell(token)
	return e
}

// node is all that a document has at one path.
type node struct {
	name     string
	parent   *node
	children []*node // in order of first appearance
	byName   map[string]*node

	count   int
	repeats bool // some parent has more than one
	lastIn  int  // the parent in which it was last seen

	// Of the first values that stand here:
	values, dates, numbers, unixTimes, blanks int
}

func (n *node) isItem() bool { return n.name == item || n.repeats }

// path returns the names from below an ancestor down to the node.
func (n *node) path(from *node) string {
	if n == from || n.parent == nil {
		return ""
	}
	above := n.parent.path(from)
	if n.name == item {
		return above
	}
	return strings.TrimPrefix(above+"."+n.name, ".")
}

func (n *node) under(ancestor *node) bool {
	return n != nil && (n == ancestor || n.parent.under(ancestor))
}

// each visits a node and those below it, where visit returns true.
func (n *node) each(visit func(*node) (deeper bool)) {
	if visit(n) {
		for _, child := range n.children {
			child.each(visit)
		}
	}
}

func (n *node) note(cell Cell) {
	const looked = 200
	if n.values == looked {
		return
	}
	n.values++
	number := spelling.ParseNumber(cell.Text)
	switch {
	case spelling.IsMissing(cell.Text):
		n.blanks++
	case number.Marks != 0:
		n.numbers++
		if _, err := spelling.ParseTime(cell.Text, spelling.AnyOrder); err == nil && number.WithPoint > year1990 {
			n.unixTimes++
		}
	case spelling.IsDate(cell.Text):
		n.dates++
	}
}

// cursor follows a document through its nodes.
type cursor struct {
	document
	root  *node
	at    *node
	nodes int
}

// step returns the next event with its node, which it adds if it is new.
func (c *cursor) step() (event, *node, error) {
	e, err := c.next()
	switch {
	case err != nil:
		return e, nil, err
	case e.kind == closes:
		closed := c.at
		c.at = closed.parent
		return e, closed, nil
	case c.at == nil:
		c.at = c.root
		return e, c.root, nil
	case e.kind == leaf && e.name == "":
		return e, c.at, nil
	}
	n := c.at.byName[e.name]
	if n == nil {
		if n, err = c.add(e.name); err != nil {
			return e, nil, onLine(e.line, err)
		}
	}
	if e.kind == opens {
		c.at = n
	}
	return e, n, nil
}

var errSprawling = errors.New("the document has too many different names, or is nested too deeply, to be a table")

func (c *cursor) add(name string) (*node, error) {
	depth := 0
	for n := c.at; n != nil; n = n.parent {
		depth++
	}
	c.nodes++
	if c.nodes > mostKeys || depth > 2*deepestJSON {
		return nil, errSprawling
	}
	n := &node{name: strings.Clone(name), parent: c.at}
	if c.at.byName == nil {
		c.at.byName = map[string]*node{}
	}
	c.at.byName[n.name], c.at.children = n, append(c.at.children, n)
	return n, nil
}

// outline reads a whole document, and returns what it has at each path.
func outline(d document) (*node, error) {
	c := &cursor{document: d, root: new(node)}
	for {
		e, n, err := c.step()
		switch {
		case errors.Is(err, io.EOF):
			return c.root, nil
		case err != nil:
			return nil, err
		case e.kind == leaf:
			n.note(e.cell)
		}
		if e.kind == opens || (e.kind == leaf && e.name != "") {
			n.count++
			if n.parent != nil {
				n.repeats = n.repeats || n.lastIn == n.parent.count
				n.lastIn = n.parent.count
			}
		}
	}
}

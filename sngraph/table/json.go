package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	jsonStart  = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[{\]])`)
	fencedJSON = regexp.MustCompile(`^\s*(?://|\x60{3}).*\s*(\{\s*"|\[\s*\{)`)
)

const (
	deepestJSON = 32
	mostKeys    = 10_000
)

// jsonRows reads the rows of JSON: the elements of one list, or else the values
// at the top, one after another.
type jsonRows struct {
	*jsonTokens
	list    string
	inList  bool
	columns map[string]int
	header  []string
	names   []Cell // of the columns, where rows are lists
	nested  bool   // some cell has been a list
	pending []Row  // to return before any that are read
}

// openJSON reads the file once, since any row may bring another key.
func (t *Table) openJSON() error {
	list, details, err := t.findList()
	if err != nil {
		return err
	}
	open := func(columns map[string]int) (*jsonRows, error) {
		tokens, err := t.tokens()
		return &jsonRows{jsonTokens: tokens, list: list, columns: columns}, err
	}
	first, err := open(map[string]int{})
	var row Row
	for err == nil {
		err = first.next(&row)
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	t.format, t.delimiter, t.keyed = "JSON", 0, len(first.header) > 0
	t.list, t.keys, t.nested = list, first.header, first.nested
	var above []Row
	if t.keyed {
		header := Row{Line: 1}
		for _, key := range first.header {
			header.Cells = append(header.Cells, Cell{Text: key})
		}
		above, t.details = []Row{header}, details
	} else if len(first.names) > 0 {
		above, t.keyed, t.details = []Row{{Line: 1, Cells: first.names}}, true, details
	}
	t.open = func() (rows, error) {
		in, err := open(first.columns)
		in.pending = above
		return in, err
	}
	return nil
}

// findList returns the path of the list of rows in a file that is one object,
// such as {"sensor": "a", "readings": [...]}, and the object's other values.
func (t *Table) findList() (list string, details [][]string, err error) {
	in, err := t.tokens()
	if err != nil {
		return "", nil, err
	}
	if token, err := in.token(); token != json.Delim('{') {
		return "", nil, err
	}
	lists := map[string]bool{}
	err = in.members("", 0, func(path string, token json.Token) error {
		if token != json.Delim('[') {
			details = append(details, []string{path, jsonCell(token).Text})
			return nil
		}
		nested, err := in.skipList()
		if nested {
			lists[path] = true
		}
		return err
	})
	paths := slices.Sorted(maps.Keys(lists))
	switch wanted := t.options.Sheet; {
	case err != nil || in.More() || len(paths) == 0:
		return "", nil, err
	case lists[wanted]:
		return wanted, details, nil
	case len(paths) > 1 || wanted != "":
		return "", nil, fmt.Errorf("the rows may be in any of the lists %q (choose one with --sheet)", paths)
	}
	return paths[0], details, nil
}

func (j *jsonRows) next(row *Row) error {
	if len(j.pending) > 0 {
		*row, j.pending = j.pending[0], j.pending[1:]
		row.Cells = slices.Clone(row.Cells)
		return nil
	}
	if j.list != "" && !j.inList {
		if err := j.enterList(); err != nil {
			return err
		}
	}
	for {
		if !j.inList && !j.More() {
			return j.end()
		}
		token, err := j.token()
		row.Line, row.Cells = j.line(), row.Cells[:0]
		switch {
		case err != nil:
			return err
		case token == json.Delim('{'):
			return j.readObject(row)
		case token == json.Delim('[') && j.inList:
			row.Cells, err = j.readCells(row.Cells)
			return err
		case token == json.Delim(']') && j.list != "":
			return io.EOF
		case token == json.Delim('['), token == json.Delim(']'):
			j.inList = !j.inList
		case token != nil:
			return onLine(row.Line, fmt.Errorf("%.60q is not a row (write each row as an object)", fmt.Sprint(token)))
		}
	}
}

var errFound = errors.New("found")

// enterList moves to the first row, and notes the names that a list called
// "columns" gives to rows that are lists.
func (j *jsonRows) enterList() error {
	if _, err := j.token(); err != nil {
		return err
	}
	err := j.members("", 0, func(path string, token json.Token) (err error) {
		switch {
		case token != json.Delim('['):
		case path == j.list:
			err = errFound
		case path == "columns":
			j.names, err = j.readCells(nil)
		default:
			_, err = j.skipList()
		}
		return err
	})
	j.inList = errors.Is(err, errFound)
	if j.inList {
		return nil
	}
	return err
}

func (j *jsonRows) readObject(row *Row) error {
	row.Cells = append(row.Cells, make([]Cell, len(j.columns))...)
	return j.members("", 0, func(path string, token json.Token) error {
		column, known := j.columns[path]
		if !known {
			column = len(j.columns)
			if column == mostKeys {
				return onLine(row.Line, fmt.Errorf("the rows have more than %d different keys (write a list of objects with the same keys)", mostKeys))
			}
			j.columns[path], j.header, row.Cells = column, append(j.header, path), append(row.Cells, Cell{})
		}
		cell, err := j.cell(token)
		if err == nil && !row.Cells[column].Empty() && row.Cells[column] != cell {
			err = onLine(j.line(), fmt.Errorf("the key %q has two values in one row (remove one)", path))
		}
		row.Cells[column] = cell
		return err
	})
}

func (j *jsonRows) readCells(cells []Cell) ([]Cell, error) {
	for {
		token, err := j.token()
		if err != nil || token == json.Delim(']') {
			return cells, err
		}
		cell, err := j.cell(token)
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)
	}
}

// cell reads the value that token starts. A list or an object is kept as JSON.
func (j *jsonRows) cell(token json.Token) (Cell, error) {
	open, nested := token.(json.Delim)
	if !nested {
		return jsonCell(token), nil
	}
	j.nested = true
	var parts []string
	for j.More() {
		key := ""
		if open == '{' {
			token, err := j.token()
			if err != nil {
				return Cell{}, err
			}
			quoted, _ := json.Marshal(token)
			key = string(quoted) + ":"
		}
		var value json.RawMessage
		if err := j.Decode(&value); err != nil {
			return Cell{}, j.explain(err)
		}
		parts = append(parts, key+string(value))
	}
	end, err := j.token()
	return Cell{Text: fmt.Sprintf("%v%s%v", open, strings.Join(parts, ","), end), Kind: Text}, err
}

func jsonCell(token json.Token) Cell {
	switch v := token.(type) {
	case nil:
		return Cell{}
	case json.Number:
		return Cell{Text: string(v), Kind: Number}
	case string:
		return Cell{Text: tidy(v)}
	}
	return Cell{Text: fmt.Sprint(token)}
}

// Package table reads tables as people and programs save them, and writes CSV
// that is safe to open in a spreadsheet.
//
// The content of a file, never its name, tells its format: delimited text,
// JSON, JSON Lines or an xlsx workbook, packed or not, and for readings also XML and ZRXP.
// An untidy file gives the
// same cells as a clean one. What a file leaves ambiguous is settled from the
// rest of it or by [Options], and is otherwise an error of the form
// "name:line: cause (the fix)".
//
// Text and JSON stream in bounded memory from a reader that can seek. A
// workbook, or the bytes of a reader that cannot seek, are held in memory.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

const (
	headSize   = 512 << 10 // bytes in which the format must show
	sampleSize = 200       // rows in which the header must show
	mostAhead  = 10_000    // the same, counting comments
)

// rows is what each format provides. The error at the end is io.EOF.
type rows interface{ next(*Row) error }

// Table is a file that is being read.
type Table struct {
	// These describe the last row that Next returned. They change where a file
	// starts another table with comments and a header.
	Header     []string
	HeaderLine int
	Preamble   [][]string // the titles, details and comments above the header
	// Details is the first of the columns that describe a series and not one row, or 0 if there are none.
	Details int
	// Headless says that the file has no header, and its columns are called "column 1" and so on.
	Headless bool
	// Notes are the first rows of a workbook's other sheets.
	Notes [][]string

	ofReadings bool
	name       string
	options    Options
	recognise  Recogniser
	warned     map[string]bool

	file            *gauge
	format, packing string
	charset         *charset
	delimiter       byte
	keyed           bool       // the first row is the header, made from JSON's keys
	details         [][]string // the values beside the list of rows in JSON
	open            func() (rows, error)
	// Of JSON as a plain list of rows: its path, its keys, and whether a cell is itself a list.
	list   string
	keys   []string
	nested bool

	in        rows
	ahead     []Row // read from in, and not yet returned
	err       error // what follows ahead
	row       Row
	score     int
	commented bool // the header is in a comment
	numbers   numbers
	orders    spelling.Order
}

// Open reads as far as the header, which recognise helps to find. Name is for
// messages.
func Open(r io.Reader, name string, o Options, recognise Recogniser) (*Table, error) {
	return open(&Table{name: name, options: o, recognise: recognise}, r)
}

// OpenReadings is [Open] for a table whose rows have times. So it also finds the series
// inside JSON, XML and ZRXP, and reads a file that has no header.
func OpenReadings(r io.Reader, name string, o Options, recognise Recogniser) (*Table, error) {
	return open(&Table{name: name, options: o, recognise: recognise, ofReadings: true}, r)
}

func open(t *Table, r io.Reader) (*Table, error) {
	t.warned = map[string]bool{}
	if err := t.applyOptions(); err != nil {
		return nil, t.place(0, err)
	}
	if err := t.detectFormat(r); err != nil {
		return nil, t.place(0, err)
	}
	if err := t.start(); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Table) start() (err error) {
	if t.in, err = t.open(); err != nil {
		return t.place(0, err)
	}
	t.readAhead()
	at, score := min(0, len(t.ahead)-1), 0
	if !t.keyed {
		at, score, t.Headless = t.locateHeader(t.ahead)
	}
	if t.err != nil && !errors.Is(t.err, io.EOF) {
		return t.err
	}
	if at < 0 {
		return t.Errorf(0, "the file is empty: it has no header and no rows")
	}
	if t.Headless && !t.keyed {
		t.ahead = slices.Insert(t.ahead, at, numbered(t.ahead[at:]))
	}
	t.takeHeader(at, score)
	return nil
}

func (t *Table) takeHeader(at, score int) {
	t.Preamble = slices.Clone(t.details)
	for _, row := range t.ahead[:at] {
		t.Preamble = append(t.Preamble, row.texts())
		if !row.hashed {
			t.Warnf(row.Line, "the text above the header in line %d is not read as rows", t.ahead[at].Line)
		}
	}
	t.Header, t.HeaderLine, t.score = t.ahead[at].texts(), t.ahead[at].Line, score
	t.commented = t.ahead[at].hashed
	t.ahead = t.ahead[at+1:]
	// A header in a comment has its units in comments too.
	for t.commented && len(t.ahead) > 0 && t.ahead[0].hashed && len(t.Header) > 2 && t.ahead[0].Filled() == len(t.Header) && t.ahead[0].Wordy() {
		t.ahead = t.ahead[1:]
	}
	t.numbers.columns = make([]spelling.Mark, len(t.Header))
}

// readAhead adds rows to ahead until there are enough to judge a table by.
func readAhead(in rows, ahead []Row) ([]Row, error) {
	data := 0
	for _, row := range ahead {
		if !row.hashed {
			data++
		}
	}
	for data < sampleSize && len(ahead) < mostAhead {
		var row Row
		if err := in.next(&row); err != nil {
			return ahead, onLine(row.Line, err)
		}
		if !row.blank() {
			ahead = append(ahead, row)
			if !row.hashed {
				data++
			}
		}
	}
	return ahead, nil
}

func (t *Table) readAhead() {
	if t.err == nil {
		t.ahead, t.err = readAhead(t.in, t.ahead)
		t.err = t.place(0, t.err)
	}
}

// Sample returns the next rows under the present header, up to a few hundred,
// without consuming them.
func (t *Table) Sample() (sample []Row) {
	t.readAhead()
	for i, row := range t.ahead {
		if t.isComment(row) {
			if i == 0 || !t.isComment(t.ahead[i-1]) {
				if at, _ := t.nextHeader(t.ahead[i:]); at >= 0 {
					break
				}
			}
		} else if !t.isHeader(row) {
			sample = append(sample, row)
		}
	}
	return sample
}

// ErrMisfit is wrapped by the error for a row whose cells do not fit the header. Next returns
// that row too, and can go on.
var ErrMisfit = errors.New("the row")

// Next returns the next row, or io.EOF. It passes over empty rows, comments and
// repeats of the header. The row's slice of cells is reused by the next call.
func (t *Table) Next() (Row, error) {
	for {
		row, err := t.take()
		switch {
		case err != nil:
			return row, err
		case row.blank():
		case t.isComment(row):
			t.passComments(row)
		case t.isHeader(row):
		case row.width() > len(t.Header):
			return row, t.Errorf(row.Line, "%w has %d cells, but the header in line %d has %d (put quotes around a cell that holds the delimiter, or give --delimiter)",
				ErrMisfit, row.width(), t.HeaderLine, len(t.Header))
		case t.delimiter == ' ' && len(row.Cells) < len(t.Header):
			return row, t.Errorf(row.Line, "%w has %d cells, but the header has %d, and spaces do not show which are missing (fill them with NaN)", ErrMisfit, len(row.Cells), len(t.Header))
		default:
			return row, nil
		}
	}
}

func (t *Table) take() (row Row, err error) {
	if len(t.ahead) > 0 {
		row, t.ahead = t.ahead[0], t.ahead[1:]
		return row, nil
	}
	if t.err == nil {
		if err := t.in.next(&t.row); err != nil {
			t.err = t.place(t.row.Line, err)
		}
	}
	return t.row, t.err
}

// survey shows the whole file to visit, until it returns false, without moving
// t. It reports whether it came to the end; an error is left for Next to meet.
func (t *Table) survey(visit func(header []string, row Row) bool) bool {
	again := *t
	again.options.Warn, again.ahead, again.err, again.row = nil, nil, nil, Row{}
	for err := again.start(); err == nil; {
		var row Row
		if row, err = again.Next(); err == nil && !visit(again.Header, row) {
			return false
		}
	}
	return true
}

// Progress estimates how much of the file has been read, from 0 to 1.
func (t *Table) Progress() float64 { return float64(t.file.reached) / float64(max(1, t.file.Size())) }

// Format says how the file is stored, for people to read. The encoding and the
// delimiter are empty where the format has none.
func (t *Table) Format() (format, encoding, delimiter string) {
	format = t.format
	if t.packing != "" {
		format += ", " + t.packing
	}
	if t.charset != nil {
		encoding = t.charset.name
	}
	delimiter = delimiterNames[t.delimiter]
	if delimiter == "" && t.delimiter != 0 {
		delimiter = fmt.Sprintf("%q", t.delimiter)
	}
	return format, encoding, delimiter
}

package table

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// ErrNotNumber says that a cell is no number under either decimal mark.
var ErrNotNumber = errors.New("is not a number")

var markNames = map[spelling.Mark]string{spelling.Point: "point", spelling.Comma: "comma"}

// numbers is what is known of a file's decimal marks. Each column has its own,
// since exports often mix coordinates with points and values with commas.
type numbers struct {
	given    spelling.Mark
	columns  []spelling.Mark     // the mark that each has used so far
	surveyed map[string]evidence // by heading, once the whole file has been seen
}

type evidence struct {
	marks spelling.Mark // shown beyond doubt
	whole bool          // some number has no mark
}

// Number reads a cell of a column as a finite number. One such as 1,234 is read
// as the other numbers in the file show, and is an error if they do not.
func (t *Table) Number(column int, cell Cell) (float64, error) {
	n := spelling.ParseNumber(cell.Text)
	switch {
	case n.Marks == 0:
		return 0, fmt.Errorf("%.60q %w", cell.Text, ErrNotNumber)
	case cell.Kind == Number, n.Marks == spelling.EitherMark && !n.Ambiguous():
		return n.WithPoint, nil
	}
	used := &t.numbers.columns[column]
	if *used == 0 {
		*used = n.Marks
		switch {
		case n.Ambiguous() && t.numbers.given == 0:
			*used = t.settleMark(t.Header[column], cell.Text)
		case n.Marks&t.numbers.given != 0:
			*used = t.numbers.given
		}
	}
	switch {
	case *used == 0:
		return 0, fmt.Errorf("%q is ambiguous: it may be %v or %v (give --decimal point for the first, or --decimal comma)", cell.Text, n.WithPoint, n.WithComma)
	case n.Marks&*used == 0:
		return 0, fmt.Errorf("%q does not have the decimal %s of the numbers above it (use one decimal mark in a column)", cell.Text, markNames[*used])
	case n.Ambiguous() && t.numbers.given != 0 && *used != t.numbers.given:
		return 0, fmt.Errorf("the numbers above %q have a decimal %s (correct or leave out --decimal)", cell.Text, markNames[*used])
	}
	return n.With(*used), nil
}

// settleMark returns the decimal mark of a column whose first number with a
// mark is the ambiguous text, or 0.
func (t *Table) settleMark(heading, text string) spelling.Mark {
	written := spelling.Point
	if strings.Contains(text, ",") {
		written = spelling.Comma
	}
	// Those who group thousands with points do not separate cells with commas.
	if written == spelling.Point && (t.delimiter == ',' || t.keyed) {
		return spelling.Point
	}
	columns := t.surveyMarks(heading)
	switch own := columns[heading].marks; own {
	case spelling.Point, spelling.Comma:
		return own
	case spelling.EitherMark:
		return written // the first number with the other mark is then refused
	}
	var others spelling.Mark
	for _, column := range columns {
		others |= column.marks
	}
	if others == written {
		return written
	}
	if others == 0 && written == spelling.Point && t.delimiter != ';' && !columns[heading].whole {
		t.Warnf(0, "the point in numbers such as %s is taken for a decimal point (if it groups thousands, give --decimal comma)", text)
		return written
	}
	return 0
}

// surveyMarks reads the file until a column shows its mark.
func (t *Table) surveyMarks(heading string) map[string]evidence {
	if t.numbers.surveyed != nil {
		return t.numbers.surveyed
	}
	columns := map[string]evidence{}
	ended := t.survey(func(header []string, row Row) bool {
		for i, name := range header {
			cell := row.Cell(i)
			n := spelling.ParseNumber(cell.Text)
			if n.Marks == 0 || n.Ambiguous() || cell.Kind != Untyped {
				continue
			}
			seen := columns[name]
			if n.Marks == spelling.EitherMark {
				seen.whole = true
			} else {
				seen.marks |= n.Marks
			}
			columns[name] = seen
		}
		return columns[heading].marks == 0
	})
	if ended {
		t.numbers.surveyed = columns
	}
	return columns
}

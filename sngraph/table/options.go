package table

import (
	"fmt"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// Options settle what a file leaves ambiguous. The zero value detects
// everything, and errors name the flag that matches the field to set.
type Options struct {
	Zone      *time.Location // --timezone, for times with no offset; nil is UTC
	Encoding  string         // --encoding, such as windows-1250 or shift_jis
	Delimiter string         // --delimiter: one character, "tab" or "space"
	Decimal   string         // --decimal: "point" or "comma"
	DateOrder string         // --date-order: "dmy", "mdy" or "ymd"
	Sheet     string         // --sheet of a workbook, or the key of a list in JSON
	Path      string         // --path of the list of readings in JSON or XML, such as "series.event"

	// Warn, if set, hears once of each thing that was assumed or left out.
	Warn func(message string)
}

var (
	decimalMarks = map[string]spelling.Mark{"": 0, "point": spelling.Point, "dot": spelling.Point, ".": spelling.Point, "comma": spelling.Comma, ",": spelling.Comma}
	dateOrders   = map[string]spelling.Order{"": 0, "dmy": spelling.DMY, "mdy": spelling.MDY, "ymd": spelling.YMD}
)

func (t *Table) applyOptions() (err error) {
	var known bool
	if t.numbers.given, known = decimalMarks[strings.ToLower(t.options.Decimal)]; !known {
		return fmt.Errorf("%q is not a decimal mark (give --decimal point or --decimal comma)", t.options.Decimal)
	}
	if t.orders, known = dateOrders[strings.ToLower(t.options.DateOrder)]; !known {
		return fmt.Errorf("%q is not an order of dates (give --date-order dmy, mdy or ymd)", t.options.DateOrder)
	}
	t.delimiter, err = parseDelimiter(t.options.Delimiter)
	return err
}

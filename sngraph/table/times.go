package table

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// Times reads the times in some columns, which share one order of day and month.
type Times struct {
	table    *Table
	headings []string
	orders   spelling.Order // those that fit so far
	surveyed bool
}

// Times returns a reader for the times in columns.
func (t *Table) Times(columns ...int) *Times {
	times := &Times{table: t, orders: t.orders}
	for _, column := range columns {
		if column >= 0 {
			times.headings = append(times.headings, t.Header[column])
			times.orders = cmp.Or(times.orders, orderInHeading(t.Header[column]))
		}
	}
	times.orders = cmp.Or(times.orders, spelling.AnyOrder)
	return times
}

// orderInHeading reads the pattern in a heading such as "Date (dd/mm/yyyy)".
func orderInHeading(heading string) spelling.Order {
	switch key := spelling.Fold(heading); {
	case strings.Contains(key, "ddmmyy"), strings.Contains(key, "jjmmaa"), strings.Contains(key, "ttmmjj"):
		return spelling.DMY
	case strings.Contains(key, "mmddyy"):
		return spelling.MDY
	case strings.Contains(key, "yymmdd"):
		return spelling.YMD
	}
	return 0
}

// Parse reads a time. A date such as 01/04/2020 is read as the other dates in
// the columns show, and is an error if they do not.
func (ts *Times) Parse(text string) (spelling.Time, error) {
	t, err := spelling.ParseTime(text, ts.orders)
	if err == nil {
		ts.orders = cmp.Or(t.Orders, ts.orders)
		return t, nil
	}
	if errors.Is(err, spelling.ErrAmbiguous) {
		if ts.surveyed {
			return t, fmt.Errorf("%w (give --date-order %s)", err, orderNames(t.Orders))
		}
		ts.surveyOrders()
		return ts.Parse(text)
	}
	if n := spelling.ParseNumber(text); n.Marks != 0 && n.With(n.Marks) > 20_000 && n.With(n.Marks) < 80_000 {
		return t, fmt.Errorf("%s is no date: it may be a spreadsheet's count of days, or an uptime (format the column as a date)", text)
	}
	for _, order := range []spelling.Order{spelling.DMY, spelling.MDY, spelling.YMD} {
		if _, otherErr := spelling.ParseTime(text, order); otherErr == nil && ts.orders == spelling.AnyOrder {
			return t, fmt.Errorf("%q is not a date with its day first (give --date-order %s)", text, orderNames(order))
		} else if otherErr == nil {
			return t, fmt.Errorf("%q is not a date in the order %s, which the other dates or --date-order call for (use one order throughout)", text, orderNames(ts.orders))
		}
	}
	return t, err
}

// surveyOrders reads the file until only one order fits its dates.
func (ts *Times) surveyOrders() {
	ts.surveyed = true
	last := ""
	ts.table.survey(func(header []string, row Row) bool {
		for i, heading := range header {
			if text := row.Cell(i).Text; text != last && slices.Contains(ts.headings, heading) {
				t, _ := spelling.ParseTime(text, ts.orders)
				ts.orders, last = cmp.Or(t.Orders, ts.orders), text
			}
		}
		return bits.OnesCount8(uint8(ts.orders)) > 1
	})
}

// Order names the order in which dates in figures are being read, or is empty
// if nothing has narrowed it.
func (ts *Times) Order() string {
	if ts.orders == spelling.AnyOrder {
		return ""
	}
	return orderNames(ts.orders)
}

func orderNames(orders spelling.Order) string {
	var names []string
	for _, name := range []string{"dmy", "mdy", "ymd"} {
		if orders&dateOrders[name] != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}

var zoneInText = regexp.MustCompile(`(?i:UTC|GMT)(?: ?[+-]\d[\d:]*|\b|_)|^(?i:UTC|GMT)|\B[+-]\d\d:?\d\d|\b[A-Z][a-z]{3,}(?:/[A-Z][\w-]+)+|[A-Z]{3,}\b`)

// ZoneIn returns the time zone that a heading such as "Time (UTC+1)" names, or nil.
func (t *Table) ZoneIn(text string) *time.Location {
	for _, word := range zoneInText.FindAllString(strings.Replace(text, "/Time", " ", 1), -1) {
		if zone := spelling.Zone(strings.TrimSuffix(word, "_"), t.options.Zone); zone != nil {
			return zone
		}
	}
	return nil
}

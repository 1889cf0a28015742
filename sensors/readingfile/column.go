package readingfile

import (
	"errors"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// The roles that a user can give a column.
const (
	sensorRole   = "sensor"
	variableRole = "variable"
	valueRole    = "value"
	timeRole     = "time"
	dateRole     = "date"
	zoneRole     = "zone"
	missingRole  = "missing"
	ignoreRole   = "ignore"
)

// column is a column, what its first cells look like, and the role it is given.
type column struct {
	index   int
	heading string
	role    string
	remark  string // for the report
	// A detail describes a whole series. Its heading may be a path, of which the meaning is the part that counts.
	detail  bool
	meaning string

	withUnits             int // of the texts
	hasUnits              bool
	hasNumber, hasText    bool     // in the rows read so far
	texts                 []string // those that are not missing
	numbers, clocks, days int
	moments, unix         int  // times with a clock other than 00:00, and Unix times
	marked                bool // some cell says that a number is missing
	sensor, variable      string
}

func describe(t *table.Table, sample []table.Row, missing func(string) bool) []*column {
	columns := make([]*column, len(t.Header))
	for i, heading := range t.Header {
		c := &column{index: i, heading: heading, meaning: heading, detail: t.Details > 0 && i >= t.Details}
		columns[i] = c
		if c.detail && !isOutranked(heading, t.Header) {
			c.meaning = meaningOf(heading)
		}
		for _, row := range sample {
			if text := row.Cell(i).Text; !missing(text) {
				c.add(text)
			} else if text != "" {
				c.marked = true
			}
		}
		// One text such as "15 min" in every row is a remark, unless nothing else could be the value.
		if c.most(c.withUnits) && (c.distinct() > 1 || valueNames.has(heading) || len(t.Header) == 2) {
			c.hasUnits, c.numbers = true, c.numbers+c.withUnits
		}
	}
	return columns
}

func (c *column) add(text string) {
	c.texts = append(c.texts, text)
	if spelling.ParseNumber(text).Marks != 0 {
		c.numbers++
	} else if _, unit := spelling.CutUnit(text); unit != "" {
		c.withUnits++
	}
	switch t, err := spelling.ParseTime(text, spelling.AnyOrder); {
	case errors.Is(err, spelling.ErrAmbiguous):
		t, _ = spelling.ParseTime(text, t.Orders&-t.Orders)
		fallthrough
	case err == nil:
		if t.Unix {
			c.unix++
		} else if t.Wall%allen.Instant(allen.Day) != 0 {
			c.moments++
		} else {
			c.days++
		}
	case spelling.IsClock(text):
		c.clocks++
	}
}

func (c *column) distinct() int { return len(slices.Compact(slices.Sorted(slices.Values(c.texts)))) }

func (c *column) most(n int) bool { return 2*n > len(c.texts) }

// dated reports whether the column holds dates that are not just numbers.
func (c *column) dated() bool { return c.most(c.days+c.moments) && !c.most(c.numbers) }

func (c *column) wordy() bool {
	return len(c.texts) > 0 && !c.most(c.numbers) && !c.dated() && !c.most(c.clocks)
}

// counts reports whether the column numbers the rows.
func (c *column) counts() bool {
	previous := 0
	for i, text := range c.texts {
		n, err := strconv.Atoi(text)
		if err != nil || (i > 0 && n != previous+1) {
			return false
		}
		previous = n
	}
	return len(c.texts) > 1
}

func (c *column) holdsAny(known []string) bool {
	return slices.ContainsFunc(c.texts, func(text string) bool { return slices.Contains(known, text) })
}

// in returns the column's text among a row's cells, which is empty if there is no column.
func (c *column) in(cells []table.Cell) string {
	if c == nil || c.index >= len(cells) {
		return ""
	}
	return cells[c.index].Text
}

func headings(columns []*column) []string {
	var list []string
	for _, c := range columns[:min(len(columns), 12)] {
		list = append(list, c.heading)
	}
	return list
}

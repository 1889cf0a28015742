package readingfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

func (r *Reader) readRow(row table.Row) error {
	l := r.layout
	if len(l.units) > 0 {
		l.units = l.units[1:]
		return nil
	}
	when, err := l.clock.read(row)
	if err != nil && r.isNote(row) {
		return nil
	}
	if len(row.Cells) < l.width && !r.mayBeShort(row) {
		return r.table.Errorf(row.Line, "the row has %d cells, but the header in line %d has %d (complete it; the file may be cut short)", len(row.Cells), l.headerLine, len(l.columns))
	}
	if err != nil {
		return r.table.Errorf(row.Line, "%w", err)
	}
	r.lastLine, r.inNotes = row.Line, false
	all, err := r.seriesOf(row)
	if err != nil {
		return r.table.Errorf(row.Line, "%w", err)
	}
	for _, c := range l.unread {
		if text := c.in(row.Cells); spelling.ParseNumber(text).Marks != 0 {
			return r.table.Errorf(row.Line, "the column %q has had no numbers, but here holds %s (give --column %q, or name its texts with --missing)", c.heading, text, c.heading+"=ignore")
		}
	}
	for i, c := range l.values {
		value, err := r.value(c, row, all[i])
		if err == nil && r.table.Details > 0 && !math.IsNaN(value) {
			err = r.checkOrigin(all[i], row, when.early)
		}
		if err != nil {
			return r.table.Errorf(row.Line, "%w", err)
		}
		if err := r.add(all[i], entry{moment: when, value: value, line: row.Line}); err != nil {
			return err
		}
	}
	return nil
}

// isNote reports whether a row is among the totals, notes or legends that end a table.
func (r *Reader) isNote(row table.Row) bool {
	l := r.layout
	isText := func(row table.Row) bool {
		if _, err := l.clock.read(row); err == nil {
			return false
		}
		hasValue := func(c *column) bool { return spelling.ParseNumber(c.in(row.Cells)).Marks != 0 }
		startsAsDate := func(c *column) bool {
			at := dateInText.FindStringIndex(c.in(row.Cells))
			return at != nil && at[0] == 0
		}
		return isFootnote(row) || (!slices.ContainsFunc(l.values, hasValue) && !slices.ContainsFunc(l.clock.used, startsAsDate))
	}
	standsApart := r.inNotes || isFootnote(row) || (r.lastLine > 0 && row.Line > r.lastLine+1 && r.table.Details == 0)
	if !standsApart || !isText(row) || slices.ContainsFunc(r.table.Sample(), func(next table.Row) bool { return !isText(next) }) {
		return false
	}
	r.inNotes = true
	r.table.Warnf(row.Line, "the totals or notes below the table are not read")
	return true
}

// mayBeShort reports whether a row only leaves out its last values. A last row may have been cut, if it has no line end or no others are like it.
func (r *Reader) mayBeShort(row table.Row) bool {
	l := r.layout
	if len(row.Cells) < l.keyWidth || l.variable.column != nil {
		return false
	}
	if row.Unended() || (!r.shortRows && len(r.table.Sample()) == 0) {
		return false
	}
	r.shortRows = true
	r.table.Warnf(row.Line, "the row has fewer cells than the header, and is taken to lack the last of its values")
	return true
}

// value reads a cell, and gives NaN for one that is missing.
func (r *Reader) value(c *column, row table.Row, s *series) (float64, error) {
	l, cell := r.layout, row.Cell(c.index)
	text := cell.Text
	if text == "" || slices.Contains(l.missing.texts, text) || (text[0]-'0' >= 10 && spelling.IsMissing(text)) || text == l.marker.in(row.Cells) {
		return r.skip(text), nil
	}
	if c.hasUnits {
		if err := r.dropUnit(&cell, s); err != nil {
			return 0, err
		}
	}
	value, err := r.table.Number(c.index, cell)
	switch {
	case errors.Is(err, table.ErrNotNumber) && len(l.values) > 1 && len(c.texts) == 0 && !c.hasNumber:
		// A logger leaves the columns of its events empty until one happens.
		r.table.Warnf(row.Line, "columns such as %q turn out to hold text, and are not read", c.heading)
		c.hasText = true
		return math.NaN(), nil
	case errors.Is(err, table.ErrNotNumber):
		return 0, fmt.Errorf("%w, in the column %q (correct it, or give --missing %.60q if it means no value)", err, c.heading, text)
	case err != nil:
		return 0, err
	case c.hasText:
		return 0, fmt.Errorf("the column %q has had text, but here holds %s (give --column %q, or name its texts with --missing)", c.heading, text, c.heading+"=ignore")
	case slices.Contains(l.missing.numbers, value) || (l.marker != nil && isMarker(l.marker.in(row.Cells), value)):
		return r.skip(text), nil
	case value <= -999 && strings.Trim(text, "-90.,") == "" && strings.HasPrefix(text, "-999"):
		r.table.Warnf(row.Line, "%s is kept as a reading (if it stands for no value, give --missing=%[1]s)", text)
	}
	c.hasNumber = true
	return value, nil
}

func isMarker(text string, value float64) bool {
	marker, isNumber := markerNumber(text)
	return isNumber && marker == value
}

func (r *Reader) skip(text string) float64 {
	r.report.skip(text)
	return math.NaN()
}

// dropUnit leaves a cell's number. All of a series' must have one unit, since some programs change it with the size.
func (r *Reader) dropUnit(cell *table.Cell, s *series) error {
	number, unit := spelling.CutUnit(cell.Text)
	if unit == "" && spelling.ParseNumber(number).Marks == 0 {
		return nil
	}
	if s.unit == nil {
		s.unit = new(strings.Clone(unit))
		r.table.Warnf(0, "the unit after numbers such as %.40q is dropped, and not converted", cell.Text)
	}
	if unit != *s.unit {
		return fmt.Errorf("%.40q has another unit than the %q of the numbers above it (export them in one unit, or unformatted)", cell.Text, *s.unit)
	}
	cell.Text = number
	return nil
}

// checkOrigin refuses a reading in a time that another of the file's series has covered for the same sensor and variable.
func (r *Reader) checkOrigin(s *series, row table.Row, at allen.Instant) error {
	if s.details == nil || s.part != row.Series {
		s.origins = origins{part: row.Series, earlier: s.earlier.Hull(s.span), earlierDetails: s.details}
		for _, cell := range row.Cells[r.table.Details:] {
			s.details = append(s.details, strings.Clone(cell.Text))
		}
	}
	s.span = s.span.Hull(allen.Moment(at))
	overlaps := s.earlier.Intersects(s.span)
	if s.earlierDetails == nil || (!overlaps && s.span != allen.Moment(at)) {
		return nil
	}
	var differing []*column
	for i, c := range r.layout.columns[r.table.Details:] {
		if s.details[i] != s.earlierDetails[i] && !c.dated() && !c.most(c.clocks) {
			differing = append(differing, c)
		}
	}
	const remedy = "(give --column NAME=variable or NAME=sensor for one of those)"
	switch {
	case overlaps && len(differing) > 0:
		return fmt.Errorf("two series give %s at %s for the same time, and differ in %.60q "+remedy, s.variable, s.sensor, headings(differing))
	case overlaps:
		r.table.Warnf(row.Line, "two series give %s at %s for the same time, and the later replaces the earlier", s.variable, s.sensor)
	case len(differing) > 0:
		r.table.Warnf(row.Line, "series that differ in %.60q are joined as %s at %s; they may be kept apart "+remedy, headings(differing), s.variable, s.sensor)
	}
	return nil
}

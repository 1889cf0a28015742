package readingfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Report says how a file was understood.
type Report struct {
	Format    string  `json:"format"`
	Encoding  string  `json:"encoding,omitempty"`
	Delimiter string  `json:"delimiter,omitempty"`
	Tables    []Table `json:"tables"` // most files have one
	Zone      string  `json:"zone"`   // of times with no offset, and why
	DateOrder string  `json:"date_order,omitempty"`

	Readings  int             `json:"readings"`
	Sensors   []string        `json:"sensors"`
	Variables []string        `json:"variables"`
	First     sngraph.Reading `json:"first"`   // by time
	Last      sngraph.Reading `json:"last"`    // by time
	Skipped   int             `json:"skipped"` // cells with no value
	SkippedAs map[string]int  `json:"skipped_as,omitempty"`

	// Warnings tell of what was assumed or left out. Show them on every import.
	Warnings []string `json:"warnings,omitempty"`
}

// Table is a header and the part that each of its columns plays.
type Table struct {
	HeaderLine int      `json:"header_line"`
	UnitRows   int      `json:"unit_rows,omitempty"`
	Columns    []Column `json:"columns"`
}

// Column has one of the roles of [Options].Columns.
type Column struct {
	Name   string `json:"name"`
	Role   string `json:"role"`
	Remark string `json:"remark,omitempty"`
}

// Report covers what has been read so far, so is complete once All has ended.
func (r *Reader) Report() Report {
	report, k := r.report, &r.layout.clock
	report.SkippedAs = maps.Clone(report.SkippedAs)
	report.Format, report.Encoding, report.Delimiter = r.table.Format()
	report.Zone, report.DateOrder = "given with each time", k.times.Order()
	if k.local || report.Readings == 0 {
		report.Zone = fmt.Sprintf("%s (%s)", k.zone, k.zoneSource)
	}
	sensors, variables := map[string]bool{}, map[string]bool{}
	for _, s := range r.series {
		if s.started {
			sensors[s.sensor], variables[s.variable] = true, true
		}
	}
	report.Sensors, report.Variables = slices.Sorted(maps.Keys(sensors)), slices.Sorted(maps.Keys(variables))
	return report
}

func (l *layout) describe() Table {
	t := Table{HeaderLine: l.headerLine, UnitRows: len(l.units)}
	for _, c := range l.columns {
		if c.detail && c.role == ignoreRole && len(c.texts) == 0 {
			continue
		}
		column := Column{Name: c.heading, Role: c.role, Remark: c.remark}
		if c.detail && len(c.texts) > 0 {
			column.Remark = fmt.Sprintf("of the series, such as %.40s", c.texts[0])
		}
		switch {
		case c == l.clock.date && l.clock.timeOfDay == nil && l.clock.parts[3] == nil:
			column.Role = timeRole
		case c.sensor != "" || c.variable != "":
			column.Remark = "of " + strings.TrimSpace(c.sensor+" "+c.variable)
		}
		t.Columns = append(t.Columns, column)
	}
	return t
}

func (r *Report) count(reading sngraph.Reading) {
	if r.Readings == 0 || reading.Time < r.First.Time {
		r.First = reading
	}
	if r.Readings == 0 || reading.Time >= r.Last.Time {
		r.Last = reading
	}
	r.Readings++
}

func (r *Report) skip(text string) {
	if r.SkippedAs == nil {
		r.SkippedAs = map[string]int{}
	}
	r.Skipped++
	r.SkippedAs[strings.Clone(text)]++
}

// String lays the report out for a terminal.
func (r Report) String() string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	line := func(label, value string) {
		if value != "" {
			_, _ = fmt.Fprintf(w, "%s\t%s\n", label, printable(value)) // a Builder never fails
		}
	}
	line("Format", r.Format)
	line("Encoding", r.Encoding)
	line("Delimiter", r.Delimiter)
	for _, t := range r.Tables {
		line("Header", fmt.Sprint("line ", t.HeaderLine))
		if t.UnitRows > 0 {
			line("Rows of units", fmt.Sprint(t.UnitRows))
		}
		for i, c := range t.Columns {
			if c.Remark != "" {
				c.Role += " (" + c.Remark + ")"
			}
			line("  "+printable(cmp.Or(c.Name, fmt.Sprint("column ", i+1))), c.Role)
		}
	}
	line("Time zone", r.Zone)
	line("Date order", r.DateOrder)
	line("Sensors", abridge(r.Sensors))
	line("Variables", abridge(r.Variables))
	line("Readings", fmt.Sprint(r.Readings))
	var skipped []string
	for _, marker := range slices.Sorted(maps.Keys(r.SkippedAs)) {
		skipped = append(skipped, fmt.Sprint(r.SkippedAs[marker], " ", cmp.Or(marker, "empty")))
	}
	line("Cells skipped", abridge(skipped))
	if r.Readings > 0 {
		line("First", sentence(r.First))
		line("Last", sentence(r.Last))
	}
	for _, warning := range r.Warnings {
		line("Warning", warning)
	}
	_ = w.Flush()
	return text.String()
}

func sentence(r sngraph.Reading) string {
	return fmt.Sprintf("%s %s = %s at %s", r.Sensor, r.Variable, strconv.FormatFloat(r.Value, 'f', -1, 64), r.Time)
}

func abridge(list []string) string {
	const most = 12
	if len(list) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(list[:most], ", "), len(list)-most)
	}
	return strings.Join(list, ", ")
}

// printable keeps a file's text from moving the terminal's cursor.
func printable(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}

// Package readingfile reads files of readings.
package readingfile

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"strconv"

	"github.com/sn-tgraph/sntgraph/sensors/stamp"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// Options supply what a file lacks and settle what it leaves ambiguous.
type Options struct {
	table.Options
	Sensor, Variable             string
	Columns                      map[string]string // --column NAME=ROLE
	Missing                      []string          // --missing TEXT
	KnownSensors, KnownVariables []string
}

// Report says how a file was understood.
type Report struct {
	Readings, Skipped int
	First, Last       sngraph.Reading
	Warnings          []string
}

func (r Report) String() string { return fmt.Sprintln(r.Readings, "readings") }

// Reader reads one file.
type Reader struct {
	rows   iter.Seq2[map[string]string, error]
	o      Options
	report Report
}

// Open starts to read a file.
func Open(r io.ReadSeeker, name string, o Options) (*Reader, error) {
	return &Reader{rows: table.Records(r, name), o: o}, nil
}

// Report is complete once All has ended.
func (r *Reader) Report() Report { return r.report }

// All yields the readings, and ends after an error.
func (r *Reader) All() iter.Seq2[sngraph.Reading, error] {
	return func(yield func(sngraph.Reading, error) bool) {
		for row, err := range r.rows {
			t, timeErr := stamp.Parse(row["time"], r.o.Zone)
			v, valueErr := strconv.ParseFloat(row["value"], 64)
			err = cmp.Or(err, timeErr, valueErr)
			r.report.Readings++
			if !yield(sngraph.Reading{Sensor: cmp.Or(row["sensor"], r.o.Sensor), Variable: cmp.Or(row["variable"], r.o.Variable), Time: t, Value: v}, err) || err != nil {
				return
			}
		}
	}
}

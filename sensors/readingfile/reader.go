// Package readingfile reads files of readings as agencies, loggers and
// spreadsheets write them, in any form that package table reads.
//
// A file is long, with one column of values, or wide, with a column for each
// variable or sensor. Roles are found from the headings and the first rows. What
// could be read in two ways is an error that names the flag to settle it, and
// what is assumed or left out is in the [Report]. Values are kept bit for bit.
package readingfile

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// Options supply what a file lacks and settle what it leaves ambiguous.
type Options struct {
	table.Options

	// Sensor and Variable (--sensor, --variable) supply what the file lacks.
	// They also rename a file's only sensor or variable, unless its column is
	// called just that.
	Sensor, Variable string
	// Columns (--column NAME=ROLE) gives roles to headings: sensor, variable,
	// time, date, zone, missing, ignore, value, or value:NAME to rename a wide column.
	// Once any column is given as a value, only those are read.
	Columns map[string]string
	// Date (--date) is that of a file whose rows have only times of day.
	Date string
	// Missing (--missing) lists more texts that stand for no value.
	Missing []string
	// KnownSensors and KnownVariables help to tell columns apart.
	KnownSensors, KnownVariables []string
}

// Reader reads one file, once.
type Reader struct {
	table   *table.Table
	options Options
	layout  *layout
	report  Report

	byCells map[[2]string][]*series // for each column of values, by the row's sensor and variable
	byName  map[[2]string]*series
	series  []*series
	yield   func(sngraph.Reading, error) bool

	lastLine  int  // of the last row of readings
	inNotes   bool // below the table
	shortRows bool // have been seen above the last
}

// Open reads enough of a file to understand it. It seeks only to look further
// for what the first rows leave ambiguous. Name is for messages.
func Open(file io.ReadSeeker, name string, o Options) (*Reader, error) {
	r := &Reader{options: o, byName: map[[2]string]*series{}}
	tableOptions := o.Options
	tableOptions.Warn = func(message string) {
		r.report.Warnings = append(r.report.Warnings, message)
		if o.Warn != nil {
			o.Warn(message)
		}
	}
	var err error
	if r.table, err = table.OpenReadings(file, name, tableOptions, o.recognise); err != nil {
		return nil, err
	}
	if err := r.understand(); err != nil {
		return nil, err
	}
	return r, nil
}

// recognise also knows a header by a column that is given as the time.
func (o Options) recognise(headings []string) int {
	isTime := func(heading string) bool { return o.Columns[heading] == timeRole || o.Columns[heading] == dateRole }
	if known := recognise(headings); known > 0 || !slices.ContainsFunc(headings, isTime) {
		return known
	}
	return 1
}

// understand finds the layout of a table, some of whose rows may have been taken.
func (r *Reader) understand(taken ...table.Row) error {
	l, err := newLayout(r.table, r.options, append(taken, r.table.Sample()...))
	if err != nil {
		return err
	}
	if r.layout != nil {
		l.sensor.only, l.variable.only = r.layout.sensor.only, r.layout.variable.only
	}
	r.layout, r.byCells = l, map[[2]string][]*series{}
	r.report.Tables = append(r.report.Tables, l.describe())
	return nil
}

var errStopped = errors.New("the caller stopped")

// All yields the readings in the file's order, except that those in autumn's
// repeated hour wait until it has passed. It ends after an error.
func (r *Reader) All() iter.Seq2[sngraph.Reading, error] {
	return func(yield func(sngraph.Reading, error) bool) {
		r.yield = yield
		if err := r.readAll(); err != nil && !errors.Is(err, errStopped) {
			yield(sngraph.Reading{}, err)
		}
	}
}

func (r *Reader) readAll() error {
	for {
		row, err := r.table.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if errors.Is(err, table.ErrMisfit) && r.isNote(row) {
			continue
		}
		if err == nil && r.table.HeaderLine != r.layout.headerLine {
			err = r.understand(row)
		}
		if err != nil {
			return err
		}
		if err := r.readRow(row); err != nil {
			return err
		}
	}
	if k := &r.layout.clock; k.local && k.zoneSource == zoneAssumed {
		r.table.Warnf(0, "the times have no offset and were read as UTC (if they are local, give --timezone)")
	}
	for _, s := range r.series {
		if err := r.release(s, nil); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) seriesOf(row table.Row) ([]*series, error) {
	l := r.layout
	cells := [2]string{l.sensor.column.in(row.Cells), l.variable.column.in(row.Cells)}
	if all, ok := r.byCells[cells]; ok {
		return all, nil
	}
	cells = [2]string{strings.Clone(cells[0]), strings.Clone(cells[1])}
	sensor, sensorErr := l.sensor.resolve(r.table, cells[0])
	variable, variableErr := l.variable.resolve(r.table, cells[1])
	if err := cmp.Or(sensorErr, variableErr); err != nil {
		return nil, err
	}
	all := make([]*series, len(l.values))
	for i, c := range l.values {
		name := [2]string{cmp.Or(c.sensor, sensor), cmp.Or(c.variable, variable)}
		all[i] = r.byName[name]
		if all[i] == nil {
			all[i] = &series{sensor: name[0], variable: name[1]}
			r.byName[name], r.series = all[i], append(r.series, all[i])
		}
	}
	r.byCells[cells] = all
	return all, nil
}

func (r *Reader) add(s *series, e entry) error {
	repeated := e.early != e.late
	if len(s.waiting) > 0 && (!repeated || max(e.early-s.waiting[0].early, s.waiting[0].early-e.early) > allen.Instant(allen.Day)) {
		if err := r.release(s, &e); err != nil {
			return err
		}
	}
	if repeated {
		s.waiting = append(s.waiting, e)
		return nil
	}
	return r.emit(s, e.early, e)
}

// release emits the entries that wait in the repeated hour.
func (r *Reader) release(s *series, next *entry) error {
	if len(s.waiting) == 0 {
		return nil
	}
	instants, ok := s.settle(next)
	if i := slices.IndexFunc(s.waiting, func(e entry) bool { return !e.missing() }); !ok && i >= 0 {
		e := s.waiting[i]
		return r.table.Errorf(e.line, "the time is ambiguous: it may be %s or %s, since that hour repeats when the clocks go back, and the order of %s's rows does not tell (add offsets, or give a fixed --timezone such as Etc/GMT-1 for UTC+1)",
			e.early, e.late, s.sensor)
	}
	for i := 0; ok && i < len(instants); i++ {
		if err := r.emit(s, instants[i], s.waiting[i]); err != nil {
			return err
		}
	}
	s.waiting = nil
	return nil
}

func (r *Reader) emit(s *series, t allen.Instant, e entry) error {
	if e.missing() {
		return nil
	}
	if s.started && t == s.last && e.value != s.lastValue {
		r.table.Warnf(e.line, "%s has a second value of %s at %s, which replaces the first", s.sensor, s.variable, t)
	}
	s.advance(t, e.value)
	if r.layout.clock.day != "" && s.rising && s.ebbing {
		return r.table.Errorf(e.line, "the times of %s turn back here, so the rows may be of more than the one day %s (add a column of dates)", s.sensor, r.layout.clock.day)
	}
	if l := r.layout; s.rising && s.ebbing && (l.clock.local || l.sensor.column == nil) {
		r.table.Warnf(e.line, "the times of %s turn back here, and a repeated one replaces the earlier (check --timezone, and that the rows are one sensor's)", s.sensor)
	}
	reading := sngraph.Reading{Sensor: s.sensor, Variable: s.variable, Time: t, Value: e.value}
	r.report.count(reading)
	if !r.yield(reading, nil) {
		return errStopped
	}
	return nil
}

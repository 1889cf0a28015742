package readingfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// clock reads a row's time from the columns that hold it.
type clock struct {
	date         *column // or the whole time
	timeOfDay    *column
	hhmm         bool // the time of day is a number, in which 15 is 00:15
	parts        [len(partNames)]*column
	milliseconds *column
	day          string // of all the rows, where they have none
	struckOut    bool   // the times of day are such as --:--, so only the date counts
	zoneName     *column
	used         []*column

	times      *table.Times
	zone       *time.Location
	zoneSource string

	lastTexts []string
	last      moment
	local     bool // some time has had no offset
	unix      bool // the last time was a Unix time
}

// moment is a row's time. Early and late differ in the hour that autumn repeats.
type moment struct{ early, late allen.Instant }

// read returns a row's time.
func (k *clock) read(row table.Row) (moment, error) {
	same := len(k.lastTexts) > 0
	for i := 0; same && i < len(k.used); i++ {
		same = k.used[i].in(row.Cells) == k.lastTexts[i]
	}
	if same {
		return k.last, nil
	}
	t, err := k.written(row)
	if err != nil {
		return moment{}, err
	}
	// 2020010716 is an hour in 2020, and also a Unix time in 2034.
	if text := k.date.in(row.Cells); len(k.lastTexts) > 0 && t.Unix != k.unix && len(text) == 10 && len(k.lastTexts[0]) == 10 {
		return moment{}, fmt.Errorf("one of %s and %s is a Unix time and the other a date (write them alike)", k.lastTexts[0], text)
	}
	if name := k.zoneName.in(row.Cells); name != "" {
		if name == "CST" && table.Key(k.zoneName.heading) == "tzcd" { // the RDB format's codes are American
			name = "-06:00"
		}
		t = t.In(asZone(name))
	}
	if k.milliseconds != nil {
		milliseconds := wholeMilliseconds(k.milliseconds.in(row.Cells))
		if milliseconds < 0 {
			return moment{}, fmt.Errorf("%.20q is not a count of milliseconds (if the column holds readings, give --column %q)", k.milliseconds.in(row.Cells), k.milliseconds.heading+"=value")
		}
		t.Wall += allen.Instant(milliseconds)
	}
	early, late, err := t.Instants(k.zone)
	if err != nil {
		return moment{}, fmt.Errorf("%w (give the right --timezone; a logger that ignores summer time needs a fixed one, such as Etc/GMT-1 for UTC+1)", err)
	}
	k.last, k.unix, k.local, k.lastTexts = moment{early: early, late: late}, t.Unix, k.local || (!t.Fixed && t.Zone == ""), k.lastTexts[:0]
	for _, c := range k.used {
		k.lastTexts = append(k.lastTexts, c.in(row.Cells))
	}
	return k.last, nil
}

// wholeMilliseconds reads a count from 0 to 999, or returns -1.
func wholeMilliseconds(text string) int {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || n > 999 || n != math.Trunc(n) {
		return -1
	}
	return int(max(n, -1))
}

func (k *clock) repeats(row table.Row) bool {
	m, err := k.read(row)
	return err == nil && m.early != m.late
}

func (k *clock) written(row table.Row) (t spelling.Time, err error) {
	for _, c := range k.used {
		if c != k.zoneName && c.in(row.Cells) == "" {
			return t, fmt.Errorf("the time in the column %q is empty (fill it in, or remove the row)", c.heading)
		}
	}
	text := cmp.Or(k.day, k.date.in(row.Cells))
	if k.date == nil && k.day == "" {
		text = k.parts[0].in(row.Cells) + "-" + k.parts[1].in(row.Cells) + "-" + k.parts[2].in(row.Cells)
		if len(k.parts[0].in(row.Cells)) != 4 {
			return t, fmt.Errorf("the year of %q does not have four digits (write it in full)", text)
		}
	}
	if t, err = k.times.Parse(text); err != nil {
		return t, err
	}
	if t.Span > spelling.Day {
		return t, fmt.Errorf("%q names no day (write the date in full)", text)
	}
	switch {
	case k.struckOut && spelling.IsMissing(k.timeOfDay.in(row.Cells)):
		return t, nil
	case k.hhmm:
		text = fmt.Sprintf("%04s", k.timeOfDay.in(row.Cells))
	case k.timeOfDay != nil:
		text = k.timeOfDay.in(row.Cells)
	case k.parts[3] != nil:
		text = fmt.Sprintf("%02s:%02s:%02s", k.parts[3].in(row.Cells), k.parts[4].in(row.Cells), k.parts[5].in(row.Cells))
	default:
		return t, nil
	}
	if t.Wall%allen.Instant(allen.Day) != 0 {
		return t, errors.New("the row has two times of day (choose one with --column NAME=ignore)")
	}
	whole, err := spelling.ParseTime(t.Wall.Time().Format("2006-01-02 ")+text, spelling.AnyOrder)
	if err != nil || whole.Span != spelling.Moment {
		return t, fmt.Errorf("%.60q is not a time of day (write one like 14:25, or give --column NAME=ignore)", text)
	}
	if !whole.Fixed && whole.Zone == "" {
		whole.Fixed, whole.Offset, whole.Zone = t.Fixed, t.Offset, t.Zone
	}
	return whole, nil
}

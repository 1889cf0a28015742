package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// A Recogniser counts the columns that its caller knows among a row's cells. It
// returns 0 if the row could not be the header.
type Recogniser func(names []string) int

var brackets = regexp.MustCompile(`[(（][^)）]*[)）]|\[[^\]]*\]`)

// Bare returns a heading without what it has in brackets, such as a unit.
func Bare(heading string) string {
	if strings.ContainsAny(heading, "([（") {
		heading = brackets.ReplaceAllString(heading, "")
	}
	return strings.TrimSpace(heading)
}

// Key returns the form in which headings are compared: [Bare], with only
// letters and digits, in lower case and without accents.
func Key(heading string) string { return spelling.Fold(Bare(heading)) }

// findHeader returns the index of the header among a file's first rows, or -1,
// and how many of its columns are known.
func findHeader(rows []Row, recognise Recogniser) (at, score int) {
	at = -1
	for i, row := range rows {
		if row.hashed && at >= 0 {
			break // another table may follow
		}
		// Only a line of details, "Station,Pirna", gives way to a later row.
		if (at >= 0 && rows[at].Filled() > 2 && row.Filled() <= rows[at].Filled()) || row.hashed {
			continue
		}
		s := scoreHeader(row, recognise)
		if s > 0 && !belowData(rows[:i], row) && (s > score || (s == score && row.Filled() > rows[at].Filled())) {
			at, score = i, s
		}
	}
	if at >= 0 {
		return at, score
	}
	at, score = findCommentedHeader(rows, recognise)
	if at >= 0 {
		return at, score
	}
	return firstFullRow(rows), 0
}

func scoreHeader(row Row, recognise Recogniser) int {
	score := recognise(row.texts())
	if score == 1 && row.dated() { // a detail such as "Date,2020-01-07"
		return 0
	}
	return score
}

// belowData reports whether row is so like those above it that it is data which
// happens to hold a known word.
func belowData(above []Row, row Row) bool {
	alike := 0
	for _, other := range above {
		if !other.hashed && other.Filled() >= max(3, row.Filled()) {
			alike++
		}
	}
	return alike > 2
}

// findCommentedHeader looks for a comment with as many cells as the row below it.
func findCommentedHeader(rows []Row, recognise Recogniser) (at, score int) {
	at = -1
	for i, row := range rows {
		if !row.hashed {
			if at >= 0 || belowData(rows[:i], row) {
				break
			}
			continue
		}
		if s := scoreHeader(row, recognise); s > score || (s == score && s > 0 && row.Filled() == 2) {
			below := slices.IndexFunc(rows[i:], func(r Row) bool { return !r.hashed })
			if below < 0 || len(row.Cells) == len(rows[i+below].Cells) {
				at, score = i, s
			}
		}
	}
	return at, score
}

// firstFullRow finds a header by its shape: the first row that is as wide as
// most are, give or take one unnamed column.
func firstFullRow(rows []Row) int {
	var widths []int
	for _, row := range rows {
		if !row.hashed {
			widths = append(widths, row.Filled())
		}
	}
	if len(widths) == 0 {
		return -1
	}
	slices.Sort(widths)
	usual := widths[len(widths)/2]
	return slices.IndexFunc(rows, func(r Row) bool {
		return !r.hashed && (r.Filled() >= usual || (r.Cell(0).Empty() && r.Filled() == usual-1))
	})
}

// locateHeader is findHeader, except that for readings with no header it returns their first row.
func (t *Table) locateHeader(rows []Row) (at, score int, headless bool) {
	at, score = findHeader(rows, t.recognise)
	if !t.ofReadings || at < 0 || score > 0 {
		return at, score, false
	}
	// A title can have a date and a number too, but seldom the cells of the rows below it.
	for i, row := range rows {
		if !isReading(row) || (i+2 < len(rows) && len(row.Cells) != len(rows[i+1].Cells) && len(row.Cells) != len(rows[i+2].Cells)) {
			continue
		}
		if at < i && !rows[at].dated() && rows[at].width() >= row.width() && !strings.HasSuffix(rows[at].Cells[0].Text, ":") {
			break // it has a header, of unknown words
		}
		return i, 0, true
	}
	return at, score, false
}

// year1990 is the least number that is taken for a Unix time where no heading says so.
const year1990 = 631e6

// isReading reports whether a row has a time or two, and a number. A header of many dates is none.
func isReading(row Row) bool {
	times, numbers := 0, 0
	for i, c := range row.Cells {
		number := spelling.ParseNumber(c.Text)
		switch {
		case spelling.IsDate(c.Text), spelling.IsClock(c.Text), i == 0 && number.WithPoint > year1990:
			times++
		case number.Marks != 0, c.Text != "" && spelling.IsMissing(c.Text):
			numbers++
		}
	}
	return !row.hashed && times >= 1 && times <= 3 && numbers > 0
}

// numbered makes a header for some rows.
func numbered(rows []Row) Row {
	header := Row{Line: rows[0].Line}
	for _, row := range rows {
		for isReading(row) && len(header.Cells) < row.width() {
			header.Cells = append(header.Cells, Cell{Text: "column " + strconv.Itoa(len(header.Cells)+1)})
		}
	}
	return header
}

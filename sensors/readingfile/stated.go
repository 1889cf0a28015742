package readingfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// This file reads what the text around a table says about it.

var detailLine = regexp.MustCompile(`^([^:=;,\t]+)[:=;,\t]\s*([^\s;,].*?)[;,\s]*$`)

// detail returns what a line above the header, such as "Station: 42", gives
// for the likeliest of some names.
func detail(preamble [][]string, keys names) (value string) {
	best := len(keys)
	for i, cells := range preamble {
		cells = filled(cells)
		if len(cells) == 1 {
			if m := detailLine.FindStringSubmatch(cells[0]); m != nil {
				cells = m[1:]
			} else if strings.HasSuffix(cells[0], ":") && i+1 < len(preamble) && !strings.Contains(strings.Join(preamble[i+1], ""), ":") {
				cells = append(cells, filled(preamble[i+1])...) // some loggers put the value on the next line
			}
		}
		if len(cells) == 2 {
			if rank := keys.rank(meaningOf(cells[0])); rank >= 0 && rank < best {
				value, best = cells[1], rank
			}
		}
	}
	return value
}

func filled(cells []string) []string {
	return slices.DeleteFunc(slices.Clone(cells), func(text string) bool { return text == "" })
}

func statedSensor(preamble [][]string) string {
	for _, cells := range preamble {
		if len(cells) > 1 && cells[0] == "TOA5" { // this logger format gives the station after its mark
			return cells[1]
		}
	}
	return detail(preamble, sensorNames)
}

var (
	aboutMissing = regexp.MustCompile(`(?i)missing|no.?data|no value|not available|invalid|fill.?value|fehl(wert|end|kenn)|lücke|ausfall|manquant|absence|lacune|ontbrek|faltante|sin dato|mancant`)
	clauseEnd    = regexp.MustCompile(`[.;] +`)
	// Only a number that nobody would count to is taken from a sentence.
	markerInText = regexp.MustCompile(`(?:^|[\s:=('"])(-(?:99+|777+|888+|32768|1e\+?\d\d)(?:[.,][0-9]+)?|999+(?:[.,][09]+)?)(?:$|[\s;)'"]|[.,](?:\s|$))`)
)

// findMarkers adds the markers for no value that the file declares.
func (l *layout) findMarkers() {
	around := slices.Concat(l.table.Preamble, l.table.Notes)
	switch marker := detail(around, missingNames); {
	case markerInText.MatchString(marker) || strings.HasPrefix(marker, "-"):
		l.missing.add(marker)
	case marker != "": // which may be a count of gaps, so it stands for nothing that is written otherwise
		l.missing.texts = append(l.missing.texts, marker)
	}
	for _, cells := range around {
		for _, clause := range clauseEnd.Split(strings.Join(cells, " "), -1) {
			if m := markerInText.FindStringSubmatch(clause); m != nil && aboutMissing.MatchString(clause) && !slices.Contains(l.missing.texts, m[1]) {
				l.missing.add(m[1])
				l.table.Warnf(0, "%s is taken for no value, as the remark %.80q says", m[1], clause)
			}
		}
	}
}

// markers stand for no value. One that is a number does so however it is written.
type markers struct {
	texts   []string
	numbers []float64
}

func (m *markers) add(text string) {
	m.texts = append(m.texts, text)
	if n, isNumber := markerNumber(text); isNumber {
		m.numbers = append(m.numbers, n)
	}
}

// markerNumber reads a point as a decimal point, since nobody groups a marker's thousands.
func markerNumber(text string) (_ float64, isNumber bool) {
	n := spelling.ParseNumber(strings.Replace(text, ",", ".", 1))
	return n.WithPoint, n.Marks&spelling.Point != 0
}

var (
	dateInText = regexp.MustCompile(`\b(?:\d{1,4}[-./]\d\d?[-./]\d{2,4}|\d\d?\.? \pL{3,9}\.? \d{4}|\pL{3,9}\.? \d\d?,? \d{4})`)
	ofTheFile  = regexp.MustCompile(`(?i)updat|modif|creat|export|retriev|publi|generat|print|download|erstellt|abgerufen|stand\b|version`)
)

// statedDays returns the dates in the text around the table, less those on which the file was made.
func (l *layout) statedDays() (days []string) {
	for _, cells := range slices.Concat(l.table.Preamble, l.table.Notes) {
		if line := strings.Join(cells, " | "); !ofTheFile.MatchString(line) {
			days = append(days, dateInText.FindAllString(line, -1)...)
		}
	}
	days = slices.DeleteFunc(days, func(text string) bool { return !spelling.IsDate(text) })
	slices.Sort(days)
	return slices.Compact(days)
}

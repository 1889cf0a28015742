package table

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// ZRXP is the text in which hydrological services exchange series. Each series has
// lines such as "#SANR9901|*|CNAMEW|*|RINVAL-777|*|", and then a line for each reading.

var (
	zrxpStart     = regexp.MustCompile(`\A(?:\s*#.*\n)*?\s*#(?:ZRXP|REXCHANGE|SANR|TSPATH).*(?:\|\*\||;\*;)`)
	zrxpSeparator = regexp.MustCompile(`\|\*\||;\*;`)
	zrxpKey       = regexp.MustCompile(`^(SANR|SNAME|REXCHANGE|TSPATH|TSNAME|CNAME|TZ|RINVAL|LAYOUT)\s*(.*)`)
	zrxpHeader    = []string{"timestamp", "value", "station number", "parameter name", "time zone", "missing value", "series"}
)

type zrxpRows struct {
	lines        *bufio.Scanner
	repair       func(string) (string, error)
	line, series int
	stated       map[string]string
	inData       bool
}

func (t *Table) openZRXP() {
	t.format, t.keyed, t.delimiter, t.Details = "ZRXP", true, 0, 2
	t.open = func() (rows, error) {
		in, err := t.charset.text()
		lines := bufio.NewScanner(in)
		lines.Buffer(nil, longestRow)
		lines.Split(splitLines)
		return &zrxpRows{lines: lines, repair: t.repair}, err
	}
}

// splitLines is [bufio.ScanLines] that also ends a line at a lone carriage return.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (z *zrxpRows) next(row *Row) (err error) {
	row.Cells = row.Cells[:0]
	if z.stated == nil {
		z.stated, row.Line = map[string]string{}, 1
		for _, name := range zrxpHeader {
			row.Cells = append(row.Cells, Cell{Text: name})
		}
		return nil
	}
	for z.lines.Scan() {
		z.line++
		row.Line = z.line
		text := z.lines.Text()
		if !utf8.ValidString(text) {
			if text, err = z.repair(text); err != nil {
				return err
			}
		}
		text = tidy(text)
		switch {
		case text == "", strings.HasPrefix(text, "##"):
		case text[0] == '#':
			z.readKeys(text[1:])
		default:
			return z.readData(row, strings.Fields(text))
		}
	}
	return cmp.Or(z.lines.Err(), io.EOF)
}

func (z *zrxpRows) readKeys(line string) {
	for _, field := range zrxpSeparator.Split(line, -1) {
		m := zrxpKey.FindStringSubmatch(strings.TrimSpace(field))
		if m == nil {
			continue
		}
		// A series with no readings ends where a key comes again. Some writers give the zone only once.
		if z.inData || (z.stated[m[1]] != "" && m[1] != "TZ") {
			z.stated, z.inData = map[string]string{"TZ": z.stated["TZ"]}, false
			z.series++
		}
		z.stated[m[1]] = m[2]
	}
}

func (z *zrxpRows) readData(row *Row, cells []string) error {
	z.inData = true
	layout := strings.FieldsFunc(strings.ToLower(cmp.Or(z.stated["LAYOUT"], "timestamp,value")), func(r rune) bool { return strings.ContainsRune("(), ", r) })
	at, value := slices.Index(layout, "timestamp"), slices.Index(layout, "value")
	switch {
	case slices.Contains(layout, "forecast") || slices.Contains(layout, "member"):
		return errors.New("this series is a forecast, not readings")
	case at < 0 || value < 0:
		return fmt.Errorf("the series' LAYOUT %.60q lacks timestamp or value", z.stated["LAYOUT"])
	case len(cells) <= max(at, value):
		return errors.New("the line lacks a value (the file may be cut short)")
	}
	s := z.stated
	zone := strings.Replace(s["TZ"], "UTC0", "UTC", 1)
	row.Series = z.series
	for _, text := range []string{cells[at], cells[value], cmp.Or(s["SANR"], s["SNAME"], s["REXCHANGE"], s["TSPATH"]), s["CNAME"], zone, cmp.Or(s["RINVAL"], "-777"), cmp.Or(s["TSNAME"], s["TSPATH"], s["REXCHANGE"])} {
		row.Cells = append(row.Cells, Cell{Text: text})
	}
	return nil
}

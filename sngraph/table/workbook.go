package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// held is a table in memory.
type held []Row

func (h *held) next(row *Row) error {
	if len(*h) == 0 {
		return io.EOF
	}
	*row, *h = (*h)[0], (*h)[1:]
	return nil
}

func (t *Table) openWorkbook(content source) error {
	in, err := content()
	if err != nil {
		return err
	}
	file, err := excelize.OpenReader(in, excelize.Options{UnzipSizeLimit: 2 << 30})
	if err != nil {
		return fmt.Errorf("the workbook cannot be opened: %s (save it again as .xlsx or CSV)", err.Error())
	}
	defer func() { _ = file.Close() }() // it was only read
	book := workbook{File: file, formats: map[int]cellFormat{}, epoch: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)}
	if props, err := file.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		book.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	name, sheet, err := book.choose(t.options.Sheet, t.recognise)
	if err != nil {
		return err
	}
	if len(file.GetSheetList()) > 1 && t.options.Sheet == "" {
		t.Warnf(0, "only the sheet %q is read (choose another with --sheet)", name)
	}
	t.Notes = book.notes(name)
	t.format, t.delimiter = fmt.Sprintf("xlsx, sheet %q", name), 0
	t.open = func() (rows, error) { return new(sheet), nil }
	return nil
}

type workbook struct {
	*excelize.File
	epoch   time.Time
	formats map[int]cellFormat // by style
}

// choose reads the wanted sheet, or else the only one that has a known header.
func (w workbook) choose(wanted string, recognise Recogniser) (name string, sheet held, err error) {
	names := w.GetSheetList()
	if wanted != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if i < 0 {
			return "", nil, fmt.Errorf("there is no sheet %q (give --sheet one of %q)", wanted, names)
		}
		names = names[i : i+1]
	}
	var known []string
	var stray error // which matters only if no other sheet holds the table
	for _, candidate := range names {
		rows, err := w.read(candidate)
		if errors.Is(err, errStray) {
			stray = cmp.Or(stray, fmt.Errorf("in the sheet %q, %w", candidate, err))
			continue
		} else if err != nil {
			return "", nil, fmt.Errorf("the sheet %q cannot be read: %s", candidate, err.Error())
		}
		sample, _ := readAhead(new(rows), nil)
		at, score := findHeader(sample, recognise)
		if score > 0 && at < len(sample)-1 {
			known = append(known, candidate)
			name, sheet = candidate, rows
		} else if len(sheet) == 0 {
			name, sheet = candidate, rows
		}
	}
	if len(known) == 0 && stray != nil {
		return "", nil, stray
	}
	if len(known) > 1 {
		return "", nil, fmt.Errorf("the sheets %q each hold a table (choose one with --sheet)", known)
	}
	return name, sheet, nil
}

// notes returns the short sheets beside the one that is read, which often describe it.
func (w workbook) notes(read string) (notes [][]string) {
	const mostRows = 100
	for _, name := range w.GetSheetList() {
		if name == read || w.longerThan(name, mostRows) {
			continue
		}
		rows, _ := w.read(name) // one that cannot be read has no notes
		for _, row := range rows {
			notes = append(notes, row.texts())
		}
	}
	return notes
}

func (w workbook) longerThan(sheet string, most int) bool {
	rows, err := w.Rows(sheet)
	if err != nil {
		return true
	}
	defer func() { _ = rows.Close() }() // it was only read
	count := 0
	for count <= most && rows.Next() {
		count++
	}
	return count > most
}

var errStray = errors.New("lies far outside the table (delete it, or save the table as CSV)")

// grid returns a sheet's texts, and the length of its longest row. Every row up to the last
// is then held at that length, so it refuses a sheet that would be nearly all blanks.
func (w workbook) grid(sheet string) (grid [][]string, width int, err error) {
	const spareCells, cellsForEachFilled, cellsForEachLine = 1 << 20, 64, 4
	rows, err := w.Rows(sheet)
	if err != nil {
		return nil, 0, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	var filled, used, widest int
	for line := 1; rows.Next(); line++ {
		texts, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, 0, err
		}
		if len(texts) == 0 {
			continue
		}
		used++
		if len(texts) > width {
			width, widest = len(texts), line
		}
		for _, text := range texts {
			if text != "" {
				filled++
			}
		}
		if used*width+cellsForEachLine*line > spareCells+cellsForEachFilled*filled {
			x, y := width, widest
			if cellsForEachLine*line > used*width {
				x, y = len(texts), line
			}
			name, _ := excelize.CoordinatesToCellName(x, y) // which the sheet has
			return nil, 0, fmt.Errorf("the cell %s %w", name, errStray)
		}
		grid = append(grid, make([][]string, line-1-len(grid))...)
		grid = append(grid, texts)
	}
	return grid, width, nil
}

func (w workbook) read(sheet string) (held, error) {
	grid, width, err := w.grid(sheet)
	if err != nil {
		return nil, err
	}
	var rows held
	for y, texts := range grid {
		if len(texts) == 0 {
			continue
		}
		row := Row{Line: y + 1, Cells: make([]Cell, width), hashed: strings.HasPrefix(texts[0], "#") && !strings.HasSuffix(texts[0], "!") && texts[0] != "#N/A"}
		for x, text := range texts {
			if row.Cells[x], err = w.cell(sheet, x, y, text); err != nil {
				return nil, err
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// cell gives a stored number the meaning that its format shows, at full precision.
func (w workbook) cell(sheet string, x, y int, text string) (Cell, error) {
	n, notNumber := strconv.ParseFloat(text, 64)
	if notNumber != nil {
		return Cell{Text: tidy(text)}, nil //nolint:nilerr // it is text
	}
	name, nameErr := excelize.CoordinatesToCellName(x+1, y+1)
	kind, kindErr := w.GetCellType(sheet, name)
	style, styleErr := w.GetCellStyle(sheet, name)
	if err := cmp.Or(nameErr, kindErr, styleErr); err != nil {
		return Cell{}, err
	}
	format := w.format(style)
	switch {
	case kind == excelize.CellTypeBool:
		return Cell{Text: strconv.FormatBool(n != 0)}, nil
	case kind != excelize.CellTypeNumber && kind != excelize.CellTypeUnset:
		return Cell{Text: text}, nil
	case (format.date || format.clock) && n >= 0 && n < 3e6:
		return Cell{Text: w.timeText(n, format)}, nil
	case n == math.Trunc(n) && math.Abs(n) < 1e15:
		text = fmt.Sprintf("%0*.0f", format.zeros, n)
	}
	return Cell{Text: text, Kind: Number}, nil
}

func (w workbook) timeText(days float64, format cellFormat) string {
	t := time.UnixMilli(w.epoch.UnixMilli() + int64(math.Round(days*86_400_000))).UTC()
	switch {
	case days == 1 && !format.date:
		return "24:00:00"
	case days < 1:
		return t.Format("15:04:05.999")
	case days == math.Trunc(days) && !format.clock:
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999")
}

type cellFormat struct {
	date, clock bool
	zeros       int // the width to which an id such as 0042 is padded
}

var formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]{3,}\]|general`)

func (w workbook) format(style int) cellFormat {
	format, known := w.formats[style]
	if known {
		return format
	}
	if s, err := w.GetStyle(style); err == nil && s.CustomNumFmt != nil {
		code := formatLiterals.ReplaceAllString(strings.ToLower(*s.CustomNumFmt), "")
		format.date, format.clock = strings.ContainsAny(code, "yd"), strings.ContainsAny(code, "hs")
		if strings.Trim(code, "0") == "" {
			format.zeros = len(code)
		}
	} else if err == nil { // the formats that ECMA-376 numbers
		id := s.NumFmt
		format.date = (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31) || id == 36 || (id >= 50 && id <= 58)
		format.clock = (id >= 18 && id <= 22) || (id >= 32 && id <= 35) || (id >= 45 && id <= 47)
	}
	w.formats[style] = format
	return format
}

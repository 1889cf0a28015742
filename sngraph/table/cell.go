package table

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// Kind is what the file says about a cell's type.
type Kind uint8

// The kinds of cell.
const (
	Untyped Kind = iota
	Text         // marked as text by a leading apostrophe
	Number       // stored as a number, in JSON or a workbook
)

// Cell is one cell, trimmed and in Unicode's composed form. Its text shares
// memory with its neighbours: clone what you keep.
type Cell struct {
	Text string
	Kind Kind
}

// Empty reports whether the cell states nothing.
func (c Cell) Empty() bool { return c.Text == "" && c.Kind != Text }

// Row is one row of a table.
type Row struct {
	Line  int // where it starts
	Cells []Cell
	// Series changes where a file goes on to another series with a header of its own.
	Series int

	hashed  bool // starts with #, so may be a comment
	unended bool
}

// Unended reports whether the file stops in this row, with no line end.
func (r Row) Unended() bool { return r.unended }

// Cell returns the cell in a column, which is empty if the row has none there.
func (r Row) Cell(column int) Cell {
	if column < 0 || column >= len(r.Cells) {
		return Cell{}
	}
	return r.Cells[column]
}

// Filled counts the cells that are not empty.
func (r Row) Filled() (n int) {
	for _, c := range r.Cells {
		if !c.Empty() {
			n++
		}
	}
	return n
}

// Wordy reports whether the row holds neither a number nor a date, like a row
// of units.
func (r Row) Wordy() bool {
	return !slices.ContainsFunc(r.Cells, func(c Cell) bool { return spelling.ParseNumber(c.Text).Marks != 0 }) && !r.dated()
}

// Totals reports whether the row starts with a word such as Total or Average.
func (r Row) Totals() bool {
	i := slices.IndexFunc(r.Cells, func(c Cell) bool { return !c.Empty() })
	return i >= 0 && r.Cells[i].Kind != Text && slices.Contains(totals, spelling.Fold(r.Cells[i].Text))
}

var totals = strings.Fields("total totals grandtotal sum average mean minimum maximum summe gesamt mittelwert moyenne totaal totale")

func (r Row) dated() bool {
	return slices.ContainsFunc(r.Cells, func(c Cell) bool { return spelling.IsDate(c.Text) })
}

// width counts the cells up to the last filled one.
func (r Row) width() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1].Empty() {
		n--
	}
	return n
}

func (r Row) blank() bool {
	n := r.width()
	return n == 0 || (n == 1 && strings.HasPrefix(r.Cells[0].Text, "```") && r.Cells[0].Kind != Text)
}

// texts returns copies of the cells' texts, less a comment's mark.
func (r Row) texts() []string {
	texts := make([]string, len(r.Cells))
	for i, c := range r.Cells {
		texts[i] = strings.Clone(c.Text)
	}
	if r.hashed {
		texts[0] = strings.TrimLeft(texts[0], "# \t")
	}
	return texts
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b' }

func tidy(text string) string { return norm.NFC.String(strings.TrimFunc(text, isPadding)) }

// textCell reads a cell of delimited text, undoing what keeps it text in a
// spreadsheet.
func textCell(text string, quoted bool) Cell {
	if !quoted {
		text = strings.TrimFunc(text, isPadding)
	}
	if rest, ok := strings.CutPrefix(text, "'"); ok && needsGuard(rest) {
		return Cell{Text: rest, Kind: Text}
	}
	if len(text) > 3 && strings.HasPrefix(text, `="`) && strings.IndexByte(text[2:], '"') == len(text)-3 {
		return Cell{Text: tidy(text[2 : len(text)-1]), Kind: Text}
	}
	return Cell{Text: tidy(text)}
}

// needsGuard reports whether text must follow an apostrophe to be read back as
// the same text, by a spreadsheet and by this package.
func needsGuard(text string) bool {
	text = strings.TrimLeft(text, "'")
	if text == "" {
		return true
	}
	first, _ := utf8.DecodeRuneInString(text)
	return strings.ContainsRune("=+-@＝＋－＠#`", first) || tidy(text) != text ||
		strings.EqualFold(text, "true") || strings.EqualFold(text, "false") || spelling.ParseNumber(text).Marks != 0
}

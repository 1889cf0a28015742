// Package texttable lays rows out for a terminal.
package texttable

import (
	"bytes"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"
)

// A cell wider than this goes on to further lines, between its steps or intervals.
const comfortable = 70

// Write writes a header and rows. No cell is cut short, and control characters
// are shown escaped, so that users' text cannot drive the terminal.
func Write(w io.Writer, header []string, rows [][]string) error {
	widths := make([]int, len(header))
	for _, row := range append([][]string{header}, rows...) {
		for i, cell := range row {
			for _, line := range lines(cell) {
				widths[i] = max(widths[i], runewidth.StringWidth(line))
			}
		}
	}
	rule := make([]string, len(header))
	for i, width := range widths {
		widths[i] = min(width, 2*comfortable) // or one huge cell would pad every row
		rule[i] = strings.Repeat("─", widths[i])
	}
	var out bytes.Buffer
	for _, row := range append([][]string{header, rule}, rows...) {
		writeRow(&out, row, widths)
	}
	_, err := out.WriteTo(w)
	return err
}

func writeRow(out *bytes.Buffer, row []string, widths []int) {
	cells, height := make([][]string, len(row)), 1
	for i, cell := range row {
		cells[i] = lines(cell)
		height = max(height, len(cells[i]))
	}
	for line := range height {
		var text strings.Builder
		for i, cell := range cells {
			part := ""
			if line < len(cell) {
				part = cell[line]
			}
			text.WriteString(runewidth.FillRight(part, widths[i]) + "  ")
		}
		out.WriteString(strings.TrimRight(text.String(), " ") + "\n")
	}
}

var (
	betweenSteps = strings.NewReplacer(") → ", ") →\n", ") [", ")\n[")
	betweenItems = strings.NewReplacer(", ", ",\n", " → ", " →\n")
)

func lines(cell string) []string {
	if strings.ContainsFunc(cell, unicode.IsControl) {
		cell = strconv.Quote(cell)
	}
	if runewidth.StringWidth(cell) <= comfortable {
		return []string{cell}
	}
	if steps := betweenSteps.Replace(cell); steps != cell {
		return strings.Split(steps, "\n")
	}
	var filled []string
	for item := range strings.SplitSeq(betweenItems.Replace(cell), "\n") {
		if last := len(filled) - 1; last >= 0 && runewidth.StringWidth(filled[last]+item) < comfortable {
			filled[last] += " " + item
		} else {
			filled = append(filled, item)
		}
	}
	return filled
}

// Count writes a number with a noun in the singular or the plural.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

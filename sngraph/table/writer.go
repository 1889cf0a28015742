package table

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// ID is text in a column that is always read as text, such as a sensor's id.
// Unlike a string, it is written bare when it is empty or all digits.
type ID string

// Writer writes CSV in UTF-8. Text that a spreadsheet would run as a formula,
// or that would be read back as something else, is put after an apostrophe,
// which [Table] removes.
type Writer struct {
	out  *bufio.Writer
	line []byte
}

// NewWriter returns a Writer, which must be flushed.
func NewWriter(w io.Writer) *Writer { return &Writer{out: bufio.NewWriterSize(w, 64<<10)} }

// Write writes one row. A cell is a string, an [ID], a number, a bool, an
// [allen.Instant] or nil; anything else is written as the text that fmt gives.
func (w *Writer) Write(cells ...any) error {
	line := w.line[:0]
	for i, cell := range cells {
		if i > 0 {
			line = append(line, ',')
		}
		line = appendCell(line, cell)
	}
	if len(line) == 0 {
		line = append(line, `""`...) // other programs skip an empty line
	}
	w.line = append(line, '\n')
	_, err := w.out.Write(w.line)
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

func appendCell(line []byte, cell any) []byte {
	switch v := cell.(type) {
	case nil:
		return line
	case string:
		return appendText(line, v, needsGuard(v))
	case ID:
		return appendText(line, string(v), strings.Trim(string(v), "0123456789.") != "" && needsGuard(string(v)))
	case float64:
		if size := math.Abs(v); size >= 1e15 || (size != 0 && size < 1e-6) {
			return strconv.AppendFloat(line, v, 'e', -1, 64)
		}
		return strconv.AppendFloat(line, v, 'f', -1, 64)
	case allen.Instant:
		if !v.Open() && v%1000 == 0 {
			return v.Time().AppendFormat(line, time.RFC3339)
		}
		return append(line, v.String()...)
	case bool, int, int32, int64, uint, uint32, uint64, float32:
		return fmt.Append(line, v)
	}
	return appendCell(line, fmt.Sprint(cell))
}

func appendText(line []byte, text string, guard bool) []byte {
	// Quoting every usual delimiter keeps the cell whole in any locale.
	quote := strings.ContainsAny(text, "\",;|\t\r\n") || (guard && strings.TrimFunc(text, isPadding) != text)
	if quote {
		line, text = append(line, '"'), strings.ReplaceAll(text, `"`, `""`)
	}
	if guard {
		line = append(line, '\'')
	}
	line = append(line, text...)
	if quote {
		line = append(line, '"')
	}
	return line
}

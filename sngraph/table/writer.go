package table

import (
	"encoding/csv"
	"fmt"
	"io"
)

// Writer writes CSV.
type Writer struct{ out *csv.Writer }

// NewWriter returns a Writer, which must be flushed.
func NewWriter(w io.Writer) *Writer { return &Writer{csv.NewWriter(w)} }

// Write writes one row of strings, numbers, bools, instants and nils.
func (w *Writer) Write(cells ...any) error {
	row := make([]string, len(cells))
	for i, cell := range cells {
		if cell != nil {
			row[i] = fmt.Sprint(cell)
		}
	}
	return w.out.Write(row)
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { w.out.Flush(); return w.out.Error() }

// ID is text that is read as text whatever it looks like, such as a sensor's id.
type ID string

// Package table reads and writes tabular files.
package table

import (
	"bufio"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"io"
	"iter"
)

// Records yields the rows of a CSV file, gzipped or not, by column name.
func Records(r io.Reader, name string) iter.Seq2[map[string]string, error] {
	return func(yield func(map[string]string, error) bool) {
		b := bufio.NewReader(r)
		r = b
		if magic, _ := b.Peek(2); string(magic) == "\x1f\x8b" {
			z, err := gzip.NewReader(b)
			if err != nil {
				yield(nil, err)
				return
			}
			r = z
		}
		c := csv.NewReader(r)
		header, err := c.Read()
		for err == nil {
			var cells []string
			if cells, err = c.Read(); err == nil {
				row := map[string]string{}
				for i, cell := range cells {
					row[header[i]] = cell
				}
				if !yield(row, nil) {
					return
				}
			}
		}
		if err != io.EOF {
			yield(nil, fmt.Errorf("%s: %w", name, err))
		}
	}
}

package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// delimiters are in the order of preference. Commas come late, since decimal
// commas can split the rows evenly too.
const delimiters = "\t;,|"

var delimiterNames = map[byte]string{'\t': "tab", ' ': "space", ',': "comma", ';': "semicolon", '|': "pipe"}

func (t *Table) openDelimited(head string, whole bool) error {
	if start := head[:min(len(head), 16)]; strings.ContainsAny(start, "\x00\x01\x02\x03\x04\x05\x06") && !strings.ContainsAny(start, delimiters) {
		return errors.New("this is binary data, not text (export it as CSV; if it is text, name its encoding with --encoding)")
	}
	if t.delimiter == 0 {
		t.delimiter = t.sniffDelimiter(head, whole)
	}
	t.format = "delimited text"
	t.open = func() (rows, error) {
		in, err := t.charset.text()
		return &scanner{in: in, delimiter: t.delimiter, repair: t.repair, line: 1}, err
	}
	return nil
}

func (t *Table) repair(text string) (string, error) {
	known := t.charset.western
	repaired, err := t.charset.repair(text)
	if err == nil && !known {
		t.Warnf(0, "the file is not UTF-8 and was read as windows-1252, which gives %.60q (if that is wrong, give --encoding)", repaired)
	}
	return repaired, err
}

func parseDelimiter(given string) (byte, error) {
	for delimiter, name := range delimiterNames {
		if strings.EqualFold(given, name) {
			return delimiter, nil
		}
	}
	switch {
	case given == "":
		return 0, nil
	case given == `\t`:
		return '\t', nil
	case len(given) == 1 && given[0] < 0x80 && !strings.Contains("\"\r\n", given):
		return given[0], nil
	}
	return 0, fmt.Errorf("%q is not a delimiter (give --delimiter one ASCII character, tab or space)", given)
}

// sniffDelimiter picks the delimiter that gives the best header with rows to
// match it.
func (t *Table) sniffDelimiter(head string, whole bool) byte {
	best, bestRank := byte(','), []int{0, 0, 0}
	for _, delimiter := range []byte(delimiters + " ") {
		if strings.IndexByte(head, delimiter) < 0 {
			continue
		}
		s := &scanner{rest: head, err: errNeedMore, delimiter: delimiter}
		if whole {
			s.err = io.EOF
		}
		sample, _ := readAhead(s, nil)
		at, score, headless := t.locateHeader(sample)
		if at < 0 || len(sample[at].Cells) < 2 {
			continue
		}
		below, even := 0, 0
		for _, row := range sample[at+1:] {
			if row.hashed && below > 0 {
				break
			} else if row.hashed {
				continue
			}
			below++
			if len(row.Cells) == len(sample[at].Cells) || row.width() == sample[at].width() {
				even++
			}
		}
		fits := 0
		if (score > 0 || headless) && 2*even >= below {
			fits = 1
		}
		// Any sentence splits at spaces, so they need more to go on.
		if delimiter == ' ' && (bestRank[1] > 0 || fits == 0 || even == 0) {
			continue
		}
		if rank := []int{fits, score, even + 1}; slices.Compare(rank, bestRank) > 0 {
			best, bestRank = delimiter, rank
		}
	}
	return best
}

package table

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"
)

const (
	chunkSize  = 64 << 10
	longestRow = 16 << 20
)

var (
	errNeedMore  = errors.New("the row continues in the next chunk")
	errOpenQuote = errors.New(`a quote opens here and is not closed (close it, and write a quote inside a cell as "")`)
)

// scanner splits delimited text into rows. Unlike encoding/csv it takes any
// line ends and spaces around quotes, keeps a cell's line ends as they are, and
// allocates by the chunk, not by the row.
type scanner struct {
	in        io.Reader
	err       error // what ended in
	delimiter byte  // a space stands for any run of blanks
	repair    func(text string) (string, error)

	buffer []byte
	rest   string
	line   int // where rest starts
}

func (s *scanner) next(row *Row) error {
	for {
		if s.rest == "" && s.err != nil {
			return s.err
		}
		row.Line = s.line
		err := s.scan(row)
		if !errors.Is(err, errNeedMore) {
			return err
		}
		if s.err != nil {
			return s.err
		}
		if len(s.rest) > longestRow {
			return errors.New("the row is longer than 16 MB (look for a quote that is not closed)")
		}
		s.fill()
	}
}

func (s *scanner) fill() {
	if size := len(s.rest) + max(chunkSize, len(s.rest)); len(s.buffer) < size {
		s.buffer = make([]byte, size+1024)
	}
	kept := copy(s.buffer, s.rest)
	n, err := io.ReadFull(s.in, s.buffer[kept:])
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	s.rest, s.err = string(s.buffer[:kept+n]), err
}

// scan takes one row from the start of rest.
func (s *scanner) scan(row *Row) error {
	text, complete, delimiter := s.rest, errors.Is(s.err, io.EOF), s.delimiter
	other := delimiter
	if delimiter == ' ' {
		other = '\t'
	}
	row.Cells, row.hashed = row.Cells[:0], strings.HasPrefix(text, "#")
	lines, i := 1, 0
	for {
		i = s.skipBlanks(text, i)
		cell, quoted := "", false
		var bits byte
		if i < len(text) && text[i] == '"' && (!row.hashed || closesOnLine(text[i+1:])) {
			var end int
			cell, end = unquote(text, i)
			after := s.skipBlanks(text, end)
			quoted = end > 0 && (after == len(text) || text[after] == delimiter || isLineEnd(text[after]) || (delimiter == ' ' && after > end))
			switch breaks := countLines(cell); {
			case (end == 0 || after == len(text)) && !complete:
				return errNeedMore
			case quoted && delimiter == ' ':
				i, lines, bits = end, lines+breaks, utf8.RuneSelf
			case quoted:
				i, lines, bits = after, lines+breaks, utf8.RuneSelf
			case end == 0 || breaks > 0:
				return errOpenQuote
			}
		}
		if !quoted {
			start := i
			for ; i < len(text); i++ {
				c := text[i]
				if c == delimiter || (c <= '\r' && (isLineEnd(c) || c == other)) {
					break
				}
				bits |= c
			}
			cell = text[start:i]
		}
		// A final \r may be half of \r\n.
		if !complete && (i == len(text) || (i == len(text)-1 && text[i] == '\r')) {
			return errNeedMore
		}
		if bits < utf8.RuneSelf && (cell == "" || (isOrdinary(cell[0]) && cell[len(cell)-1] > ' ')) {
			row.Cells = append(row.Cells, Cell{Text: cell})
		} else if err := s.addCell(row, cell, quoted); err != nil {
			return err
		}
		if i == len(text) || isLineEnd(text[i]) {
			break
		}
		i++
	}
	if strings.HasPrefix(text[i:], "\r\n") {
		i++
	}
	if delimiter == ' ' {
		row.Cells = row.Cells[:max(1, row.width())]
	}
	row.unended = i >= len(text)
	s.rest, s.line = text[min(i+1, len(text)):], s.line+lines
	return nil
}

func (s *scanner) addCell(row *Row, text string, quoted bool) (err error) {
	if s.repair != nil && !utf8.ValidString(text) {
		text, err = s.repair(text)
	}
	row.Cells = append(row.Cells, textCell(text, quoted))
	return err
}

func (s *scanner) skipBlanks(text string, i int) int {
	for i < len(text) && (text[i] == ' ' || (text[i] == '\t' && s.delimiter != '\t')) {
		i++
	}
	return i
}

// unquote returns the quoted cell that starts at text[start] and the place
// after it, which is 0 if the quote is not closed.
func unquote(text string, start int) (cell string, end int) {
	for end = start + 1; ; end++ {
		n := strings.IndexByte(text[end:], '"')
		if n < 0 {
			return "", 0
		}
		end += n + 1
		if end == len(text) || text[end] != '"' {
			return strings.ReplaceAll(text[start+1:end-1], `""`, `"`), end
		}
	}
}

// closesOnLine keeps a stray quote in a comment from swallowing the rows below.
func closesOnLine(text string) bool {
	i := strings.IndexAny(text, "\"\r\n")
	return i >= 0 && text[i] == '"'
}

func countLines(text string) (n int) {
	for i := range len(text) {
		if text[i] == '\n' || (text[i] == '\r' && !strings.HasPrefix(text[i:], "\r\n")) {
			n++
		}
	}
	return n
}

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

// isOrdinary reports whether a cell that starts with c needs no tidying there.
func isOrdinary(c byte) bool { return c > ' ' && c != '\'' && c != '=' }

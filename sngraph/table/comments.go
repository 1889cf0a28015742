package table

import (
	"slices"
	"strings"
)

// isHeader reports whether row repeats the header, as in files joined end to end.
func (t *Table) isHeader(row Row) bool {
	return !t.keyed && len(t.Header) > 1 && slices.EqualFunc(row.Cells, t.Header, func(c Cell, name string) bool { return c.Text == name })
}

// isComment tells a comment from a row whose first cell is like "#12".
func (t *Table) isComment(row Row) bool {
	if !row.hashed {
		return false
	}
	first := row.Cells[0].Text
	return (t.commented && t.Header[0] != "") || first == "#" || strings.HasPrefix(first, "# ") || len(row.Cells) != len(t.Header) ||
		(len(row.Cells) > 1 && (row.Filled() == 1 || first[1:] == t.Header[0]))
}

// passComments skips the run of comments that starts with first, and takes the
// header of another table if they lead to one.
func (t *Table) passComments(first Row) {
	first.Cells = slices.Clone(first.Cells)
	t.ahead = slices.Insert(t.ahead, 0, first)
	t.readAhead()
	if at, score := t.nextHeader(t.ahead); at >= 0 {
		t.takeHeader(at, score)
		return
	}
	t.Warnf(first.Line, "lines that start with # are taken for comments (to keep one, put its first cell in quotes)")
	for len(t.ahead) > 0 && t.isComment(t.ahead[0]) {
		t.ahead = t.ahead[1:]
	}
}

// nextHeader returns the index of a header among or just below the comments
// that start rows, or -1.
func (t *Table) nextHeader(rows []Row) (at, score int) {
	end := slices.IndexFunc(rows, func(r Row) bool { return !r.hashed })
	if end < 0 {
		return -1, 0
	}
	at, score = findHeader(rows[:end+1], t.recognise)
	if at < 0 || score < max(1, t.score-1) || (!rows[at].Wordy() && !t.isHeader(rows[at])) {
		return -1, 0
	}
	return at, score
}

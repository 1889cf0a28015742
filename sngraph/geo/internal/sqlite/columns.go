package sqlite

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

type column struct {
	name                           string
	isRowID, isBoolean, hasDefault bool
}

// mostColumns is SQLite's own limit.
const mostColumns = 2000

var token = regexp.MustCompile(`--.*|/\*(?s:.*?)\*/|"(?:[^"]|"")*"|'(?:[^']|'')*'|` + "`(?:[^`]|``)*`" + `|\[[^\]]*\]|[(),]|[^\s(),"']+`)

// columnsOf reads a CREATE TABLE statement.
func columnsOf(statement string) (columns []column, err error) {
	var integers []string
	var key string
	for _, words := range definitions(statement) {
		upper := strings.Fields(strings.ToUpper(strings.Join(words, " ")))
		if len(upper) == 0 {
			continue
		}
		if slices.Contains([]string{"CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"}, upper[0]) {
			at := slices.IndexFunc(words, is("PRIMARY"))
			if at >= 0 && at+3 < len(words) && !slices.Contains(words, ",") { // PRIMARY KEY ( name
				key = unquote(words[at+3])
			}
			continue
		}
		name, rest := unquote(words[0]), words[1:]
		if slices.ContainsFunc(rest, is("AS")) && !slices.ContainsFunc(rest, is("STORED")) && !slices.ContainsFunc(rest, is("CAST")) {
			continue // generated when it is read, and not stored
		}
		if slices.ContainsFunc(rest, is("PRIMARY")) {
			key = name
		}
		if slices.IndexFunc(rest, is("INTEGER")) == 0 {
			integers = append(integers, name)
		}
		columns = append(columns, column{name: name, isBoolean: slices.IndexFunc(rest, is("BOOLEAN")) == 0, hasDefault: slices.ContainsFunc(rest, is("DEFAULT"))})
	}
	if len(columns) == 0 || len(columns) > mostColumns {
		return nil, errors.New("has no list of columns that can be read")
	}
	for i, c := range columns {
		columns[i].isRowID = strings.EqualFold(c.name, key) && slices.Contains(integers, c.name)
	}
	return columns, nil
}

func is(keyword string) func(string) bool {
	return func(word string) bool { return strings.EqualFold(word, keyword) }
}

// definitions returns the words of each item in the statement's outer brackets.
func definitions(statement string) (items [][]string) {
	var words []string
	depth := 0
	for _, word := range token.FindAllString(statement, -1) {
		switch {
		case strings.HasPrefix(word, "--") || strings.HasPrefix(word, "/*"):
		case depth == 1 && (word == "," || word == ")"):
			items, words = append(items, words), nil
		case depth > 0:
			words = append(words, word)
		}
		switch word {
		case "(":
			depth++
		case ")":
			depth--
		}
	}
	return items
}

func unquote(word string) string {
	quote := word[:1]
	if len(word) < 2 || !strings.Contains("\"'`[", quote) {
		return word
	}
	return strings.ReplaceAll(word[1:len(word)-1], quote+quote, quote)
}

// Package syntax turns the text of T-GQL into a tree.
package syntax

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Error is a fault at one place in a query.
type Error struct {
	Line, Column int // counting characters from 1
	Message      string
	Excerpt      string // the line, and under it a caret
}

func (e *Error) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
}

// Errorf returns an error at a byte offset in a query.
func Errorf(query string, offset int, format string, args ...any) *Error {
	const context = 70 // characters shown on each side
	lineStart := strings.LastIndexByte(query[:offset], '\n') + 1
	rest, _, _ := strings.Cut(query[offset:], "\n")
	before, after := []rune(query[lineStart:offset]), []rune(strings.TrimRight(rest, "\r"))
	e := &Error{Line: strings.Count(query[:offset], "\n") + 1, Column: len(before) + 1, Message: fmt.Sprintf(format, args...)}
	if len(before) > context {
		before = append([]rune("…"), before[len(before)-context:]...)
	}
	if len(after) > context {
		after = append(after[:context], '…')
	}
	line := strings.ReplaceAll(string(before)+string(after), "\t", " ")
	e.Excerpt = line + "\n" + strings.Repeat(" ", utf8.RuneCountInString(string(before))) + "^"
	return e
}

// Catch ends a panic with an *Error and stores it. Parsing and planning are deep
// recursions in which any fault ends everything.
func Catch(err *error) {
	switch fault := recover().(type) {
	case nil:
	case *Error:
		*err = fault
	default:
		panic(fault)
	}
}

package table

import (
	"errors"
	"fmt"
	"io"
)

// Error is a fault in a file.
type Error struct {
	Name string
	Line int // 0 for the file as a whole
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.Name, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.Name, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an [*Error] at a line of the file.
func (t *Table) Errorf(line int, format string, args ...any) error {
	return &Error{Name: t.name, Line: line, Err: fmt.Errorf(format, args...)}
}

// Warnf tells [Options].Warn of something, the first time that format is used.
func (t *Table) Warnf(line int, format string, args ...any) {
	if t.options.Warn != nil && !t.warned[format] {
		t.warned[format] = true
		t.options.Warn(t.Errorf(line, format, args...).Error())
	}
}

// onLine gives err a line, unless it has one or is no fault.
func onLine(line int, err error) error {
	if _, placed := errors.AsType[*Error](err); placed || err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return &Error{Line: line, Err: err}
}

// place is onLine, with the file's name too.
func (t *Table) place(line int, err error) error {
	err = onLine(line, err)
	if e, ok := errors.AsType[*Error](err); ok {
		e.Name = t.name
	}
	return err
}

package config

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
)

// explain says why a file is not YAML. The library's own words for a wrong
// encoding or a tab name neither.
func (d *decoder) explain(source []byte, err error) error {
	isUTF16 := bytes.HasPrefix(source, []byte("\xff\xfe")) || bytes.HasPrefix(source, []byte("\xfe\xff"))
	isUTF32 := bytes.HasPrefix(source, []byte("\xff\xfe\x00\x00"))
	if isUTF32 || (!isUTF16 && bytes.Contains(source[:min(len(source), 4)], []byte{0})) {
		return d.errorAt(1, "the file's encoding looks like UTF-16 or UTF-32: save it as UTF-8")
	}
	lines := strings.Split(string(source), "\n")
	for i, line := range lines {
		if !isUTF16 && !utf8.ValidString(line) { // the line is not shown, as it may hold a secret
			return d.errorAt(i+1, "this line has a character in another encoding than UTF-8, such as Windows-1252: save the file as UTF-8")
		}
	}
	fault, placed := errors.AsType[*yaml.LoadError](err)
	if !placed {
		return d.errorAt(1, "%w", err)
	}
	at := max(fault.Mark.Line, 1)
	if at <= len(lines) {
		line := lines[at-1]
		if indent := line[:len(line)-len(strings.TrimLeft(line, " \t-\x00"))]; strings.Contains(indent, "\t") {
			return d.errorAt(at, "this line is indented with a tab, which YAML does not allow: use spaces")
		}
	}
	if began := fault.ContextMark.Line; began > 0 && began != fault.Mark.Line {
		fault.Message += fmt.Sprintf(", %s that began on line %d", fault.ContextMsg, began)
	}
	return d.errorAt(at, "this is not valid YAML: %s", fault.Message)
}

package table

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

// jsonTokens is a JSON decoder that knows its line.
type jsonTokens struct {
	*json.Decoder
	text *jsonText
}

func (t *Table) tokens() (*jsonTokens, error) {
	in, err := t.charset.text()
	text := &jsonText{in: bufio.NewReaderSize(in, chunkSize)}
	decoder := json.NewDecoder(text)
	decoder.UseNumber()
	return &jsonTokens{Decoder: decoder, text: text}, err
}

// token returns the next token, where there has to be one.
func (j *jsonTokens) token() (json.Token, error) {
	token, err := j.Token()
	j.line()
	return token, j.explain(err)
}

// end returns io.EOF if nothing but space is left.
func (j *jsonTokens) end() error {
	_, err := j.Token()
	if errors.Is(err, io.EOF) {
		return err
	}
	return j.explain(err)
}

func (j *jsonTokens) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the JSON ends too early (the file may be cut short)")
	} else if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("the JSON is malformed: %w (JSON has no comments, single quotes or trailing commas)", err)
	}
	if err == nil {
		return nil
	}
	return onLine(j.line(), err)
}

func (j *jsonTokens) line() int {
	text := j.text
	for len(text.breaks) > 0 && text.breaks[0] < j.InputOffset() {
		text.breaks, text.passed = text.breaks[1:], text.passed+1
	}
	return text.passed + 1
}

// members reads the rest of an object, and gives visit the first token of each
// value that is no object, under a path such as "station.id".
func (j *jsonTokens) members(prefix string, depth int, visit func(path string, token json.Token) error) error {
	if depth > deepestJSON {
		return onLine(j.line(), errors.New("the JSON is nested too deeply to be a table"))
	}
	for {
		key, err := j.token()
		name, isKey := key.(string)
		if !isKey {
			return err
		}
		token, err := j.token()
		if err != nil {
			return err
		}
		path := prefix + tidy(name)
		if token == json.Delim('{') {
			err = j.members(path+".", depth+1, visit)
		} else {
			err = visit(path, token)
		}
		if err != nil {
			return err
		}
	}
}

// skipList reads the rest of a list, and reports whether it holds objects or lists.
func (j *jsonTokens) skipList() (nested bool, err error) {
	var element json.RawMessage
	for j.More() {
		if err := j.Decode(&element); err != nil {
			return false, j.explain(err)
		}
		j.line()
		nested = nested || element[0] == '{' || element[0] == '['
	}
	_, err = j.token()
	return nested, err
}

// jsonText passes text to the decoder. It notes the line breaks, refuses the
// bytes that the decoder would replace silently, and turns the bare NaN that
// Python and loggers write into null.
type jsonText struct {
	in                *bufio.Reader
	ready             bytes.Buffer
	err               error
	offset            int64   // of the start of ready
	breaks            []int64 // the offsets of those ahead of the decoder
	passed            int
	inString, escaped bool
}

func (t *jsonText) Read(p []byte) (int, error) {
	for t.err == nil && t.ready.Len() < min(len(p), 4096) {
		t.err = t.step()
	}
	n, _ := t.ready.Read(p)
	t.offset += int64(n)
	if n == 0 {
		return 0, t.err
	}
	return n, nil
}

func (t *jsonText) step() error {
	r, size, err := t.in.ReadRune()
	switch {
	case err != nil:
		return err
	case r == utf8.RuneError && size == 1:
		return onLine(t.passed+len(t.breaks)+1, errors.New("the text is not UTF-8 (name its encoding with --encoding, such as windows-1252)"))
	case r == '\n':
		t.breaks = append(t.breaks, t.offset+int64(t.ready.Len()))
	case r == '"' && !t.escaped:
		t.inString = !t.inString
	case !t.inString && (r == 'N' || r == 'n' || r == 'I' || r == '-'):
		for _, word := range []string{"NaN", "nan", "Infinity", "-Infinity"} {
			if rest, _ := t.in.Peek(len(word) - 1); rune(word[0]) == r && string(rest) == word[1:] {
				t.ready.WriteString("null")
				_, err := t.in.Discard(len(rest))
				return err
			}
		}
	}
	t.escaped = r == '\\' && !t.escaped
	t.ready.WriteRune(r)
	return nil
}

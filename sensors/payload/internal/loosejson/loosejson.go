// Package loosejson reads JSON as devices write it: with a byte-order mark, a
// closing NUL, numbers in quotes, and bare words such as nan or None.
package loosejson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"
)

var parsers fastjson.ParserPool

// Trim removes what surrounds a payload's text.
func Trim(body []byte) []byte {
	return bytes.TrimSpace(bytes.TrimSuffix(bytes.TrimPrefix(body, []byte("\ufeff")), []byte{0}))
}

// IsStructured reports whether a trimmed body starts as an object or an array.
func IsStructured(body []byte) bool { return len(body) > 0 && (body[0] == '{' || body[0] == '[') }

// A parsed value takes some 400 bytes, however short its text. So a long list is
// parsed a part at a time, and what cannot be parted has a limit.
const (
	partBytes  = 16 << 10
	mostValues = 150_000
)

var errManyValues = fmt.Errorf("it has over %d JSON values in one piece: send it in parts", mostValues)

// Read passes a trimmed body's value to use, which must not keep it.
func Read(body []byte, use func(*fastjson.Value)) error {
	if len(body) > mostValues {
		_, values := measure(body, len(body))
		if values > mostValues {
			return errManyValues
		}
	}
	return parse(body, use)
}

// ReadParts is Read, except that a long array comes as several shorter ones, which
// are not whole. After an error the caller must discard what it made of them.
func ReadParts(body []byte, use func(part *fastjson.Value, whole bool)) error {
	if len(body) <= partBytes || body[0] != '[' {
		return Read(body, func(root *fastjson.Value) { use(root, true) })
	}
	var part []byte
	for rest := body; len(rest) > 0; {
		length, values := measure(rest, partBytes)
		if values > mostValues {
			return errManyValues
		}
		part = append(append(part[:0], '['), rest[1:length]...)
		rest = rest[length:]
		if len(rest) > 0 {
			part = append(part, ']')
		}
		err := parse(part, func(items *fastjson.Value) { use(items, length == len(body)) })
		if err != nil {
			return err
		}
	}
	return nil
}

// measure finds the first comma between two outermost items from an offset on, or else
// the end, and at most how many values come before it. The first byte opens the list.
func measure(text []byte, from int) (length, values int) {
	depth, closed := 1, false
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = endOfString(text, i) - 1
		case '[', '{':
			depth++
			values++
		case ']', '}':
			depth--
			closed = closed || depth == 0
		case ',':
			values++
			if i >= from && depth == 1 && !closed && partsItems(text, i) {
				return i, values
			}
		}
	}
	return len(text), values + 1
}

// partsItems is false for a stray comma, which a cut there would hide from the parser.
func partsItems(text []byte, comma int) bool {
	return len(bytes.TrimSpace(text[1:comma])) > 0 && !bytes.HasPrefix(bytes.TrimSpace(text[comma+1:]), []byte("]"))
}

// endOfString returns the offset after the string that opens at start.
func endOfString(text []byte, start int) int {
	for i := start + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

func parse(body []byte, use func(*fastjson.Value)) error {
	parser := parsers.Get()
	defer parsers.Put(parser)
	root, err := parser.ParseBytes(body)
	if err != nil {
		body = quoteWords(body)
		if root, err = parser.ParseBytes(body); err != nil {
			if clearer := json.Unmarshal(body, new(json.RawMessage)); clearer != nil {
				err = clearer
			}
			return fmt.Errorf("it is not valid JSON: %.200s", err.Error())
		}
	}
	use(root)
	return nil
}

func inWord(b byte) bool {
	return ('a' <= b && b <= 'z') || ('A' <= b && b <= 'Z') || ('0' <= b && b <= '9') || strings.IndexByte("-+._", b) >= 0
}

// quoteWords turns bare words into strings, so that one does not cost the whole message.
func quoteWords(body []byte) []byte {
	quoted := make([]byte, 0, len(body)+len(body)/8)
	for start, end := 0, 0; start < len(body); start = end {
		for end < len(body) && inWord(body[end]) {
			end++
		}
		switch {
		case body[start] == '"':
			end = endOfString(body, start)
		case end == start:
			end++
		case !json.Valid(body[start:end]):
			quoted = fmt.Appendf(quoted, `"%s"`, body[start:end])
			continue
		}
		quoted = append(quoted, body[start:end]...)
	}
	return quoted
}

// Items returns the items of an array, or any other value as a list of one.
func Items(v *fastjson.Value) []*fastjson.Value {
	if v.Type() == fastjson.TypeArray {
		return v.GetArray()
	}
	return []*fastjson.Value{v}
}

// Text returns a string's contents or any other value as written, and "" for null or nil.
// What is too long for a name, a time or a number ends in an ellipsis, which leaves it none of
// those: every record of a message may ask for the same text.
func Text(v *fastjson.Value) string {
	switch {
	case v == nil || v.Type() == fastjson.TypeNull:
		return ""
	case v.Type() == fastjson.TypeString:
		text := v.GetStringBytes()
		if len(text) > longestText {
			return string(text[:longestText]) + "…"
		}
		return string(text)
	}
	return v.String()
}

const longestText = 1024

// Why a value is not a number.
var (
	ErrNoValue = errors.New("it has no value")
	// ErrNull is the ErrNoValue of a field that may never have held a number.
	ErrNull = fmt.Errorf("%w", ErrNoValue)
	ErrText = errors.New("is not a number")
)

// Words is an ErrText that keeps the text, which may yet stand for a number.
type Words string

func (w Words) Error() string { return fmt.Sprintf("the value %.40q %v", string(w), ErrText) }
func (w Words) Unwrap() error { return ErrText }

// Number reads a number, in quotes or not. The parser's own reading is not always exact.
func Number(v *fastjson.Value) (float64, error) { return ParseNumber(Text(v)) }

// ParseNumber reads a finite decimal number.
func ParseNumber(literal string) (float64, error) {
	literal = strings.TrimSpace(literal)
	value, err := strconv.ParseFloat(literal, 64)
	switch {
	case err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) && !strings.ContainsAny(literal, "xX_"):
		return value, nil
	case literal == "" || literal == "null" || literal == "None":
		return 0, ErrNull
	case strings.EqualFold(strings.TrimLeft(literal, "+-"), "nan"):
		return 0, ErrNoValue
	}
	return 0, Words(strings.Clone(literal)) // the clone keeps literal off the heap
}

// Package loosejson reads JSON as devices write it: with a byte-order mark, a
// closing NUL, numbers in quotes, and bare words such as nan or None.
package loosejson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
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

// Read passes a trimmed body's value to use, which must not keep it.
func Read(body []byte, use func(*fastjson.Value)) error {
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

var token = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[-+.\w]+`)

// quoteWords turns bare words into strings, so that one does not cost the whole message.
func quoteWords(body []byte) []byte {
	return token.ReplaceAllFunc(body, func(word []byte) []byte {
		if word[0] == '"' || json.Valid(word) {
			return word
		}
		return fmt.Appendf(nil, `"%s"`, word)
	})
}

// Items returns the items of an array, or any other value as a list of one.
func Items(v *fastjson.Value) []*fastjson.Value {
	if v.Type() == fastjson.TypeArray {
		return v.GetArray()
	}
	return []*fastjson.Value{v}
}

// Text returns a string's contents or any other value as written, and "" for null or nil.
func Text(v *fastjson.Value) string {
	switch {
	case v == nil || v.Type() == fastjson.TypeNull:
		return ""
	case v.Type() == fastjson.TypeString:
		return string(v.GetStringBytes())
	}
	return v.String()
}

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

package spelling

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Mark is a set of decimal marks.
type Mark uint8

// The decimal marks.
const (
	Point Mark = 1 << iota
	Comma
	EitherMark = Point | Comma
)

// Number is a finite number as it was written.
type Number struct {
	// Marks holds the decimal marks under which the text is a number. It is
	// empty for other text.
	Marks                Mark
	WithPoint, WithComma float64
}

// Ambiguous reports whether the value depends on the mark, as that of 1,234 does.
func (n Number) Ambiguous() bool { return n.Marks == EitherMark && n.WithPoint != n.WithComma }

// With returns the value under one mark.
func (n Number) With(mark Mark) float64 {
	if mark == Comma {
		return n.WithComma
	}
	return n.WithPoint
}

var numberTypography = strings.NewReplacer("−", "-", "–", "-", "’", "'")

// ParseNumber reads a number with either decimal mark, and with thousands
// grouped by the other mark, by spaces or by apostrophes.
func ParseNumber(text string) (n Number) {
	value, plain := shortDecimal(text)
	if !plain && isPlainNumber(text) {
		var err error
		if value, err = strconv.ParseFloat(text, 64); err != nil {
			return n
		}
		plain = true
	}
	if plain {
		point := strings.IndexByte(text, '.')
		if point < 0 {
			return Number{Marks: EitherMark, WithPoint: value, WithComma: value}
		}
		if point != len(text)-4 {
			return Number{Marks: Point, WithPoint: value}
		}
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		if strings.ContainsFunc(text, isNumberSign) {
			return n
		}
		text = numberTypography.Replace(norm.NFKC.String(text))
	}
	var ok bool
	if n.WithPoint, ok = parseMarked(text, '.', ','); ok {
		n.Marks |= Point
	}
	if n.WithComma, ok = parseMarked(text, ',', '.'); ok {
		n.Marks |= Comma
	}
	return n
}

// shortDecimal is the fast path. Up to 15 digits and their power of ten are both
// exact, so one division rounds as [strconv.ParseFloat] does.
func shortDecimal(text string) (value float64, ok bool) {
	if text == "" || len(text) > 15 || !isDigit(text[0]) {
		return 0, false
	}
	var whole, scale int64
	for i := range len(text) {
		switch c := text[i]; {
		case isDigit(c):
			whole, scale = whole*10+int64(c-'0'), scale*10
		case c == '.' && scale == 0:
			scale = 1
		default:
			return 0, false
		}
	}
	return float64(whole) / float64(max(scale, 1)), true
}

// isNumberSign reports whether r is like ² or ①, which would normalise to a
// digit that it does not mean.
func isNumberSign(r rune) bool { return unicode.Is(unicode.No, r) }

func parseMarked(text string, mark, group byte) (float64, bool) {
	var buffer [32]byte
	plain := buffer[:0]
	if text != "" && (text[0] == '-' || text[0] == '+') {
		plain, text = append(plain, text[0]), text[1:]
	}
	n := leadingDigits(text)
	plain = append(plain, text[:n]...)
	groupable := n >= 1 && n <= 3 && text[0] != '0'
	text = text[n:]
	if groupable && text != "" && (text[0] == group || text[0] == ' ' || text[0] == '\'') {
		for separator := text[0]; text != "" && text[0] == separator && leadingDigits(text[1:]) == 3; text = text[4:] {
			plain = append(plain, text[1:4]...)
		}
	}
	if text != "" && text[0] == mark {
		plain, text = append(plain, '.'), text[1:]
	}
	if strings.Contains(text, ".") {
		return 0, false
	}
	plain = append(plain, text...)
	if !isPlainNumber(string(plain)) {
		return 0, false
	}
	value, err := strconv.ParseFloat(string(plain), 64)
	return value, err == nil
}

// isPlainNumber reports whether s is a number as programs write them.
func isPlainNumber(s string) bool {
	s = unsigned(s)
	figures := leadingDigits(s)
	s = s[figures:]
	if s != "" && s[0] == '.' {
		n := leadingDigits(s[1:])
		figures, s = figures+n, s[1+n:]
	}
	if s != "" && (s[0] == 'e' || s[0] == 'E') {
		s = unsigned(s[1:])
		return figures > 0 && s != "" && leadingDigits(s) == len(s)
	}
	return figures > 0 && s == ""
}

func unsigned(s string) string {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[1:]
	}
	return s
}

// A unit stands after a space, unless it is too well known to be the end of a code such as 12A.
var withUnit = regexp.MustCompile(`^(.*\d)(?:[ \x{a0}]([\pL°%‰][\pL\pN°%/·^.-]{0,11})|(%|°[CF]?|[cm]?m|ft|mph|km/h|m[³3]/s|cfs|[hk]Pa))$`)

// CutUnit splits a text such as "1.25 m". The unit is empty if the text is not a number with one.
func CutUnit(text string) (number, unit string) {
	m := withUnit.FindStringSubmatch(text)
	if m == nil || ParseNumber(m[1]).Marks == 0 {
		return text, ""
	}
	return m[1], m[2] + m[3]
}

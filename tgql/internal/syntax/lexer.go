package syntax

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind int

const (
	endOfQuery tokenKind = iota
	word
	quotedName // in backticks, so never a keyword
	number
	text
	parameter
	symbol
)

type token struct {
	kind  tokenKind
	value string // with quotes and escapes undone
	Span
}

var (
	numberPattern = regexp.MustCompile(`^(\d+(\.\d+)?|\.\d+)([eE][+-]?\d+)?`)
	longSymbols   = []string{"<=", ">=", "<>", "!=", "=~", ".."}
	escapes       = map[byte]byte{'n': '\n', 't': '\t', 'r': '\r', '\\': '\\', '\'': '\'', '"': '"'}
)

type lexer struct {
	query string
	at    int
}

func tokenise(query string) (tokens []token) {
	l := lexer{query: query}
	for {
		l.skipSpace()
		start := l.at
		kind, value := l.next()
		tokens = append(tokens, token{kind: kind, value: value, Span: Span{From: start, To: l.at}})
		if kind == endOfQuery {
			return tokens
		}
	}
}

func (l *lexer) fail(offset int, format string, args ...any) {
	panic(Errorf(l.query, offset, format, args...))
}

func (l *lexer) takeWhile(test func(rune) bool) string {
	rest := l.query[l.at:]
	taken := rest[:len(rest)-len(strings.TrimLeftFunc(rest, test))]
	l.at += len(taken)
	return taken
}

func (l *lexer) skipSpace() {
	for {
		l.takeWhile(func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
		switch rest := l.query[l.at:]; {
		case strings.HasPrefix(rest, "//"):
			l.takeWhile(func(r rune) bool { return r != '\n' })
		case strings.HasPrefix(rest, "/*"):
			end := strings.Index(rest[2:], "*/")
			if end < 0 {
				l.fail(l.at, "this comment is never closed with */")
			}
			l.at += end + 4
		default:
			return
		}
	}
}

// IsNameRune reports whether r can be part of a name written without backticks.
func IsNameRune(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

func (l *lexer) next() (tokenKind, string) {
	rest := l.query[l.at:]
	first, _ := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		return endOfQuery, ""
	case '0' <= first && first <= '9', first == '.' && numberPattern.MatchString(rest):
		digits := numberPattern.FindString(rest)
		l.at += len(digits)
		return number, digits
	case IsNameRune(first):
		return word, l.takeWhile(IsNameRune)
	case first == '$':
		l.at++
		return parameter, l.takeWhile(IsNameRune)
	case first == '`':
		return quotedName, l.quoted()
	case first == '\'', first == '"':
		return text, l.quoted()
	case strings.ContainsRune("‘’“”", first):
		l.fail(l.at, "%c is a typographic quote: write ' or \"", first)
	}
	for _, long := range longSymbols {
		if strings.HasPrefix(rest, long) {
			l.at += len(long)
			return symbol, long
		}
	}
	if !strings.ContainsRune("()[]{},.:;|=<>+-*/%^", first) {
		l.fail(l.at, "unexpected character %q", first)
	}
	l.at++
	return symbol, rest[:1]
}

// quoted reads up to the closing quote. A doubled quote stands for itself.
func (l *lexer) quoted() string {
	start, quote := l.at, l.query[l.at]
	var value []byte
	for l.at++; l.at < len(l.query); l.at++ {
		c, rest := l.query[l.at], l.query[l.at+1:]
		switch {
		case c == quote && !strings.HasPrefix(rest, string(quote)):
			l.at++
			return string(value)
		case c == quote:
			l.at++
		case c != '\\' || quote == '`' || rest == "":
		case escapes[rest[0]] != 0:
			c = escapes[rest[0]]
			l.at++
		case rest[0] == 'u' && len(rest) > 4:
			if code, err := strconv.ParseUint(rest[1:5], 16, 16); err == nil {
				value, l.at = utf8.AppendRune(value, rune(code)), l.at+5
				continue
			}
		}
		value = append(value, c)
	}
	l.fail(start, "this %c is never closed", quote)
	return ""
}

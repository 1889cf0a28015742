package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const utf8Mark = "\xef\xbb\xbf"

var byteOrderMarks = []struct {
	mark, name string
	encoding   encoding.Encoding
}{
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	{"\xff\xfe", "UTF-16", utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)},
	{"\xfe\xff", "UTF-16", utf16.UTF16(utf16.BigEndian, utf16.UseBOM)},
	{utf8Mark, "UTF-8", nil},
}

var encodingAliases = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1"}

// charset is what is known of a file's encoding. A file with no mark is taken
// for UTF-8 until a byte shows otherwise, so that it is read only once.
type charset struct {
	name    string
	text    source // in UTF-8, or else as the file has it
	certain bool   // given by a mark or by the user
	western bool   // found to be Windows-1252
}

func detectCharset(content source, given string) (*charset, error) {
	head, err := content.head(64)
	if err != nil {
		return nil, err
	}
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(bom.mark)) {
			return decoded(content, bom.name, bom.encoding), nil
		}
	}
	if given != "" {
		name := strings.ToLower(given)
		if alias, ok := encodingAliases[name]; ok {
			name = alias
		}
		e, _ := htmlindex.Get(name)
		if e == nil {
			e, _ = ianaindex.IANA.Encoding(name)
		}
		if e == nil {
			return nil, fmt.Errorf("the encoding %q is unknown (give --encoding a name such as utf-8, windows-1250 or shift_jis)", given)
		}
		if e == utf16.UTF8 {
			e = nil // its decoder would replace bad bytes silently
		}
		return decoded(content, given, e), nil
	}
	if zeros := bytes.Count(head, []byte{0}); len(head) >= 4 && zeros > len(head)/3 && (head[0] == 0) != (head[1] == 0) {
		return decoded(content, "UTF-16", utf16.UTF16(head[0] != 0, utf16.IgnoreBOM)), nil
	}
	return &charset{name: "UTF-8", text: content}, nil
}

func decoded(content source, name string, e encoding.Encoding) *charset {
	return &charset{name: name, certain: true, text: func() (io.Reader, error) {
		r, err := content()
		if err != nil {
			return nil, err
		}
		if e != nil {
			r = e.NewDecoder().Reader(r)
		}
		text := bufio.NewReader(r)
		if mark, _ := text.Peek(len(utf8Mark)); string(mark) == utf8Mark {
			_, err = text.Discard(len(utf8Mark))
		}
		return text, err
	}}
}

// repair returns in UTF-8 a text that is not, if the whole file reads as
// Western European text. Other code pages cannot be told apart.
func (c *charset) repair(text string) (string, error) {
	if c.certain {
		return "", fmt.Errorf("%.60q is not %s, as the rest of the file is (retype it)", text, c.name)
	}
	if !c.western {
		if err := c.checkWestern(); err != nil {
			return "", fmt.Errorf("%.60q is not UTF-8, and %w", text, err)
		}
		c.western, c.name = true, "windows-1252"
	}
	return charmap.Windows1252.NewDecoder().String(text)
}

func (c *charset) checkWestern() error {
	r, err := c.text()
	if err != nil {
		return err
	}
	in := bufio.NewReaderSize(r, chunkSize)
	var before, last rune
	run, unicodeSeen := 0, false
	for {
		next, size, err := in.ReadRune()
		switch {
		case errors.Is(err, io.EOF) && unicodeSeen:
			return errors.New("other text in the file is (retype it, or name the file's encoding with --encoding)")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case size > 1:
			unicodeSeen = true
		case next == utf8.RuneError:
			_ = in.UnreadRune() // neither can fail after a rune was read
			b, _ := in.ReadByte()
			next = charmap.Windows1252.DecodeByte(b)
		}
		run++
		if next < utf8.RuneSelf {
			run = 0
		}
		if size == 1 && (run > 3 || !plausible(before, last, next)) {
			return errors.New("its encoding cannot be told (name it with --encoding, such as windows-1250, windows-1251, gbk or shift_jis)")
		}
		before, last = last, next
	}
}

// plausible reports whether three characters in a row could be Western text.
// The letters of other code pages turn into rare signs, or signs inside words.
func plausible(a, b, c rune) bool {
	accented := func(r rune) bool { return r >= utf8.RuneSelf && unicode.IsLetter(r) }
	switch {
	case c == utf8.RuneError || strings.ContainsRune("ƒ†‡ˆ‹›˜¤¥¦¨¬¯¶¸¹¾", c):
		return false
	case accented(a) && accented(b) && accented(c):
		return false
	case b >= utf8.RuneSelf && !unicode.IsLetter(b) && unicode.IsLetter(c):
		return strings.ContainsRune("’‘´“„«–—·°\u00a0\u00ad", b) || (!unicode.IsLetter(a) && b != '£')
	}
	return true
}

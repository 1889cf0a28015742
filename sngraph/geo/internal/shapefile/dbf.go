package shapefile

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// Record holds a string, a json.Number or a bool for each field that is filled.
// It is nil if it has been deleted.
type Record map[string]any

type field struct {
	name  string
	kind  byte
	width int
}

// languageDrivers are the code pages that a header's byte 29 can name.
var languageDrivers = map[byte]string{
	0x01: "437", 0x02: "850", 0x03: "1252", 0x13: "932", 0x26: "866", 0x4d: "936", 0x4e: "949", 0x4f: "950", 0x57: "1252",
	0x58: "1252", 0x59: "1252", 0x64: "852", 0x65: "866", 0xc8: "1250", 0xc9: "1251", 0xca: "1254", 0xcb: "1253", 0xcc: "1257",
}

// Records reads a .dbf file. The code page is that of its .cpg file, or empty.
func Records(data []byte, codePage string) (records []Record, err error) {
	const descriptorSize = 32
	if len(data) < descriptorSize {
		return nil, errors.New("the file is cut short")
	}
	count := int64(binary.LittleEndian.Uint32(data[4:]))
	start, size := int(binary.LittleEndian.Uint16(data[8:])), int(binary.LittleEndian.Uint16(data[10:]))
	if size == 0 || int64(start)+count*int64(size) > int64(len(data)) {
		return nil, errors.New("the file is damaged or cut short")
	}
	decode, err := decoder(codePage, languageDrivers[data[29]])
	if err != nil {
		return nil, err
	}
	var fields []field
	width := 1 // the mark of deletion
	for at := descriptorSize; at+descriptorSize <= start && data[at] != '\r'; at += descriptorSize {
		name, _, _ := bytes.Cut(data[at:at+11], []byte{0})
		f := field{kind: data[at+11], width: int(data[at+16])}
		if f.name, err = decode(name); err != nil {
			return nil, err
		}
		width += f.width
		if f.width == 0 || width > size {
			return nil, fmt.Errorf("the field %q is damaged", f.name)
		}
		fields = append(fields, f)
	}
	for i := range int(count) {
		record, err := readRecord(data[start+i*size:][:size], fields, decode)
		if err != nil {
			return nil, fmt.Errorf("record %d: %w", i+1, err)
		}
		records = append(records, record)
	}
	return records, nil
}

var number = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

func readRecord(row []byte, fields []field, decode func([]byte) (string, error)) (Record, error) {
	if row[0] == '*' {
		return nil, nil
	}
	record, row := Record{}, row[1:]
	for _, f := range fields {
		if !strings.ContainsRune("CNFLD", rune(f.kind)) {
			return nil, fmt.Errorf("the field %q has the type %q, which a Shapefile cannot hold", f.name, f.kind)
		}
		text, err := decode(bytes.Trim(row[:f.width], " \x00"))
		if err != nil {
			return nil, err
		}
		row = row[f.width:]
		switch {
		case text == "":
		case f.kind == 'C':
			record[f.name] = text
		case strings.Trim(text, "*?") == "" || (f.kind == 'D' && text == "00000000"): // null
		case f.kind == 'L':
			record[f.name] = strings.ContainsAny(text, "TtYy")
		case f.kind == 'D' && len(text) == len("20060102") && number.MatchString(text):
			record[f.name] = text[:4] + "-" + text[4:6] + "-" + text[6:]
		case number.MatchString(text):
			record[f.name] = json.Number(text)
		default:
			record[f.name] = text
		}
	}
	return record, nil
}

// decoder trusts a stated code page. Many programs leave the header's at its
// default while they write UTF-8, so that one counts only for text that is not.
func decoder(stated, inHeader string) (func([]byte) (string, error), error) {
	page := encodingOf(inHeader)
	if stated != "" {
		page = encodingOf(stated)
		if page == nil {
			return nil, fmt.Errorf("the encoding %.40q is unknown (write one such as UTF-8 or 1250 in the .cpg file)", stated)
		}
	}
	if page == encodingOf("utf-8") {
		page = nil // its decoder would replace bad bytes silently
	}
	return func(text []byte) (string, error) {
		if utf8.Valid(text) && (page == nil || stated == "") {
			return string(text), nil
		}
		if page == nil {
			// A field's width can cut the last character in two.
			if whole := withoutPartialRune(text); stated != "" && utf8.Valid(whole) {
				return string(whole) + string(utf8.RuneError), nil
			}
			return "", fmt.Errorf("%.60q is not UTF-8 (name the encoding in a .cpg file, such as 1252)", text)
		}
		return page.NewDecoder().String(string(text))
	}, nil
}

func withoutPartialRune(text []byte) []byte {
	for i := max(len(text)-utf8.UTFMax+1, 0); i < len(text); i++ {
		if !utf8.FullRune(text[i:]) {
			return text[:i]
		}
	}
	return text
}

var codePageNames = map[string]string{"65001": "utf-8", "932": "shift_jis", "936": "gbk", "949": "euc-kr", "950": "big5"}

// encodingOf knows the usual names, and Esri's: 1252, ANSI 1252, OEM 850, 88591.
func encodingOf(name string) encoding.Encoding {
	name = strings.ToLower(name)
	for _, prefix := range []string{"ansi", "oem", "cp"} {
		name = strings.TrimSpace(strings.TrimPrefix(name, prefix))
	}
	iso := "iso-8859-" + strings.TrimLeft(strings.TrimPrefix(name, "8859"), "-_")
	for _, candidate := range []string{codePageNames[name], name, "windows-" + name, "ibm" + name, iso} {
		if e, _ := htmlindex.Get(candidate); e != nil {
			return e
		}
		if e, _ := ianaindex.IANA.Encoding(candidate); e != nil {
			return e
		}
	}
	return nil
}

package table_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func knowsID(names []string) int {
	if slices.ContainsFunc(names, func(name string) bool { return table.Key(name) == "id" }) {
		return 1
	}
	return 0
}

func Example() {
	t, _ := table.Open(strings.NewReader("Gauges of 2020\n\nID;Depth\npirna;1.234,5\n"), "gauges.csv", table.Options{}, knowsID)
	row, _ := t.Next()
	depth, _ := t.Number(1, row.Cell(1))

	w := table.NewWriter(os.Stdout)
	_ = w.Write(row.Cell(0).Text, depth, "=1+1")
	_ = w.Flush()
	// Output: pirna,1234.5,'=1+1
}

// grid returns a file's header and rows.
func grid(r io.Reader, o table.Options) ([][]string, error) {
	t, err := table.Open(r, "f", o, knowsID)
	if err != nil {
		return nil, err
	}
	rows := [][]string{t.Header}
	for {
		row, err := t.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		texts := make([]string, len(t.Header))
		for i := range texts {
			texts[i] = row.Cell(i).Text
		}
		rows = append(rows, texts)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func encoded(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must(io.WriteString(w, text))
	must(0, w.Close())
	return b.String()
}

func zipped(text string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	must(io.WriteString(must(w.Create("a.csv")), text))
	must(0, w.Close())
	return b.String()
}

func workbook(sheets ...[][]any) string {
	f := excelize.NewFile()
	for i, rows := range sheets {
		name := fmt.Sprint("Sheet", i+1)
		must(f.NewSheet(name))
		for y, row := range rows {
			must(0, f.SetSheetRow(name, fmt.Sprint("A", y+1), &row))
			for x, cell := range row {
				if n, ok := cell.(float64); ok { // by default only 15 digits are written
					must(0, f.SetCellFloat(name, must(excelize.CoordinatesToCellName(x+1, y+1)), n, 17, 64))
				}
			}
		}
	}
	return must(f.WriteToBuffer()).String()
}

const clean = "id,name\n007,Trèbes\nb,2\n"

func TestEveryFormGivesTheSameCells(t *testing.T) {
	want := must(grid(strings.NewReader(clean), table.Options{}))
	sheet := [][]any{{"Title"}, {}, {"id", "name"}, {"007", "Trèbes"}, {"b", 2}}
	for form, file := range map[string]string{
		"gzip":          gzipped(clean),
		"zip":           zipped(clean),
		"BOM":           "\ufeff" + clean,
		"UTF-16":        encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"bare UTF-16":   encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"Windows":       encoded(charmap.Windows1252, strings.ReplaceAll(clean, "\n", "\r\n")),
		"Mac":           "id,name\r007,Tre\u0300bes\rb,2",
		"tabs":          "id\tname\n007\tTrèbes\nb\t2\n",
		"spaces":        "id   name\n 007  Trèbes \nb \t2\n",
		"padded":        "id ; name\n \"007\" ; \" Trèbes\"\n;\n\nb;2;;\n",
		"titles":        "sep=;\n\"Gauges\", by id, of the Aude\n# a \"comment\nid;name\n007;Trèbes\n# more\nb;2\n",
		"commented":     "#made by;us\n#id;name\n007;Trèbes\nb;2\n",
		"joined":        "id,name\n=\"007\",Trèbes\n\ufeffid,name\nb,'2\n",
		"JSON":          `[{"id":"007","name":"Trèbes"},{"name":2,"id":"b"}]`,
		"JSON Lines":    "{\"id\":\"007\",\"name\":\"Trèbes\"}\n\n{\"id\":\"b\",\"name\":2}\n",
		"wrapped JSON":  `{"count":NaN,"tags":[1],"page":{"items":[{"id":"007","name":"Trèbes"},{"id":"b","name":2}]},"next":null}`,
		"JSON lists":    `[["id","name"],["007","Trèbes"],["b",2]]`,
		"query results": `{"columns":["id","name"],"rows":[["007","Trèbes"],["b",2]]}`,
		"xlsx":          workbook([][]any{{"Notes"}}, sheet),
		"gzipped xlsx":  gzipped(workbook(sheet)),
	} {
		for _, r := range []io.Reader{strings.NewReader(file), iotest.OneByteReader(strings.NewReader(file))} {
			if got, err := grid(r, table.Options{}); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
				t.Errorf("%s gives %q, %v", form, got, err)
			}
		}
	}
}

func TestOptionsAndFaults(t *testing.T) {
	many := strings.Repeat("a,b\n", 40_000)
	packed := gzipped("id,name\n" + many)
	two := workbook([][]any{{"id"}, {"a"}}, [][]any{{"id", "at", "on", "n"}, {"b", time.Date(2020, 1, 7, 16, 25, 1, 0, time.UTC), true, 0.30000000000000004}})
	for _, c := range []struct {
		file    string
		options table.Options
		want    string
	}{
		{"", table.Options{}, "f: the file is empty"},
		{"id,name\n" + many + "a,\"b\nc,d\n", table.Options{}, "f:40002: a quote opens"},
		{"id,name\na,\"b\nc,\"d\"\n", table.Options{}, "f:2: a quote opens"},
		{"id,name\n\"a\nb\",c\nd,1,5\n", table.Options{}, "f:4: the row has 3 cells"},
		{packed[:len(packed)-9], table.Options{}, "cut short"},
		{"id,name\n" + many + "a,\xe9t\xe9\n", table.Options{}, "été"},
		{"id,name\na,é\nb,\xe9\n", table.Options{}, "f:3: \"\\xe9\" is not UTF-8"},
		{encoded(charmap.Windows1251, "id\nВолга\n"), table.Options{}, "--encoding"},
		{encoded(charmap.Windows1250, "id\nWisła\n"), table.Options{}, "--encoding"},
		{encoded(charmap.Windows1251, "id\nВолга\n"), table.Options{Encoding: "cp1251"}, "Волга"},
		{encoded(japanese.ShiftJIS, "id\n表\n"), table.Options{Encoding: "cp932"}, "表"},
		{"id\n\xe9\n", table.Options{Encoding: "utf-8"}, "f:2:"},
		{clean, table.Options{Encoding: "klingon"}, "--encoding"},
		{clean, table.Options{Delimiter: "ab"}, "--delimiter"},
		{"id~n\na~b\n", table.Options{Delimiter: "~"}, "[a b]"},
		{"id,n\n#1,b\n", table.Options{}, "[#1 b]"},
		{"<!DOCTYPE html>", table.Options{}, "web page"},
		{"\xd0\xcf\x11\xe0\xa1", table.Options{}, ".xlsx"},
		{"[\n{\"id\":1},\n{\"id\":2,", table.Options{}, "f:3: the JSON ends too early"},
		{"{\"id\":1}\n{\"id\":2}\n{id:3}", table.Options{}, "f:3: the JSON is malformed"},
		{`{"id":1,"id":2}`, table.Options{}, "two values"},
		{`{"id":"NaN \" NaN","a":{"b":NaN,"c":[1,2]}}`, table.Options{}, `[[id a.b a.c] [NaN " NaN  [1,2]]]`},
		{`{"a":[{"id":1}],"b":[{"id":2}]}`, table.Options{}, "--sheet"},
		{`{"a":[{"id":1}],"b":[{"id":2}]}`, table.Options{Sheet: "b"}, "[[id] [2]]"},
		{two, table.Options{}, "--sheet"},
		{two, table.Options{Sheet: "sheet2"}, "[b 2020-01-07 16:25:01 true 0.30000000000000004]"},
	} {
		rows, err := grid(strings.NewReader(c.file), c.options)
		if got := fmt.Sprint(rows, err); !strings.Contains(got, c.want) {
			t.Errorf("%.50q gives %.200s, want %s", c.file, got, c.want)
		}
	}
}

// Rows of awkward cells fall across the scanner's chunks in every way.
func TestAgreesWithEncodingCSV(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "é", ",", `"`, "\n", " ", ";", "xyz"}
	for round := range 10 {
		want := [][]string{{"id", "a", "b"}}
		for range 15_000 {
			row := make([]string, 3)
			for i := range row {
				for range random.IntN(4) {
					row[i] += pieces[random.IntN(len(pieces))]
				}
				row[i] = strings.TrimSpace(row[i])
			}
			row[0] += "k"
			want = append(want, row)
		}
		var file bytes.Buffer
		must(0, csv.NewWriter(&file).WriteAll(want))
		if got, err := grid(&file, table.Options{}); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("round %d differs: %v", round, err)
		}
	}
}

func TestWriterKeepsFormulasText(t *testing.T) {
	var file bytes.Buffer
	w := table.NewWriter(&file)
	must(0, w.Write("=A1", "+1", "-x", "@a", "\t=1", "x;=1", table.ID("=1"), table.ID("007"), "007", "'s-Hertogenbosch", -1.5, true, nil))
	must(0, w.Flush())
	if want := "'=A1,'+1,'-x,'@a,\"'\t=1\",\"x;=1\",'=1,007,'007,'s-Hertogenbosch,-1.5,true,\n"; file.String() != want {
		t.Errorf("got %q, want %q", file.String(), want)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{clean, gzipped(clean), "#a\n#id;b\n\"1\";2\n#c\nid;d\n3;4", `{"a":[{"id":1,"b":{"c":[NaN]}}]}`, "\xff\xfei\x00d\x00", "id a\n1 \xe9"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		_, err := grid(strings.NewReader(file), table.Options{})
		if placed, ok := errors.AsType[*table.Error](err); err != nil && (!ok || placed.Name != "f") {
			t.Errorf("the error %q does not name the file", err)
		}
	})
}

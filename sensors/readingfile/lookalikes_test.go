package readingfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
)

// lookalike is an invented file in the shape of an agency's or a logger's.
type lookalike struct {
	File    string
	Flags   []string
	Expect  [][]any
	content []byte
}

func lookalikes(t testing.TB) (cases []lookalike) {
	text, err := os.ReadFile("testdata/lookalikes/cases.json")
	if err == nil {
		err = json.Unmarshal(text, &cases)
	}
	for i := 0; i < len(cases) && err == nil; i++ {
		cases[i].content, err = os.ReadFile("testdata/lookalikes/" + cases[i].File)
	}
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

func TestLookalikes(t *testing.T) {
	for _, c := range lookalikes(t) {
		o := readingfile.Options{Columns: map[string]string{}}
		for flag := range slices.Chunk(c.Flags, 2) {
			switch flag[0] {
			case "--sensor":
				o.Sensor = flag[1]
			case "--variable":
				o.Variable = flag[1]
			case "--timezone":
				o.Zone, _ = time.LoadLocation(flag[1])
			default:
				name, role, _ := strings.Cut(flag[1], "=")
				o.Columns[name] = role
			}
		}
		readings, err := readAll(bytes.NewReader(c.content), o)
		var got, want []string
		for _, r := range readings {
			got = append(got, fmt.Sprint([]any{r.Sensor, r.Variable, r.Time, r.Value}))
		}
		for _, r := range c.Expect {
			want = append(want, fmt.Sprint(r))
		}
		slices.Sort(got)
		slices.Sort(want)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s gives %v and\n%.600s\nnot\n%.600s", c.File, err, fmt.Sprint(got), fmt.Sprint(want))
		}
	}
}

// repeated is a long file that takes no memory.
type repeated struct {
	head, row, tail string
	rows            int64
}

func (r repeated) ReadAt(p []byte, offset int64) (n int, err error) {
	body := r.rows * int64(len(r.row))
	for n < len(p) {
		switch at := offset + int64(n) - int64(len(r.head)); {
		case at < 0:
			n += copy(p[n:], r.head[offset+int64(n):])
		case at < body:
			n += copy(p[n:], r.row[at%int64(len(r.row)):])
		default:
			return n + copy(p[n:], r.tail[at-body:]), nil
		}
	}
	return n, nil
}

func TestSeriesStream(t *testing.T) {
	const rows = 30_000
	padding := strings.Repeat("p", 200)
	for _, file := range []repeated{
		{head: `{"series":[{"data":[`, row: `{"time":"2024-07-15","value":1,"note":"` + padding + `"},`, tail: `null],"station":"a"}]}`},
		{head: `<all><series><station>a</station>`, row: `<event time="2024-07-15" value="1" note="` + padding + `"/>`, tail: `</series></all>`},
		{head: "#SANRa|*|\n", row: "20240715000000 1 " + padding + "\n"},
	} {
		file.rows = rows
		size := int64(len(file.head) + rows*len(file.row) + len(file.tail))
		heap := func() int64 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			return int64(stats.HeapAlloc)
		}
		before, count := heap(), 0
		r, err := readingfile.Open(io.NewSectionReader(file, 0, size), "f", readingfile.Options{Variable: "v"})
		if err != nil {
			t.Fatal(err)
		}
		for reading, err := range r.All() {
			count++
			if err != nil || reading.Sensor != "a" || (count == rows && heap()-before > size/4) {
				t.Fatalf("%s: %v, %v, holding %d bytes of %d", file.head, reading, err, heap()-before, size)
			}
		}
		if count != rows {
			t.Errorf("%s: %d readings", file.head, count)
		}
	}
}

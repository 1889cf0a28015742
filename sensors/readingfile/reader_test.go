package readingfile_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func Example() {
	file := "Datum;Uhrzeit;level\n07.01.2020;16:25;1,5\n07.01.2020;16:35;NaN\n"
	r, _ := readingfile.Open(strings.NewReader(file), "pirna.csv", readingfile.Options{Sensor: "pirna", Options: table.Options{Zone: time.UTC}})
	for reading, err := range r.All() {
		fmt.Println(reading, err)
	}
	fmt.Print(r.Report())
	// Output:
	// {pirna level 2020-01-07T16:25:00Z 1.5} <nil>
	// Format         delimited text
	// Encoding       UTF-8
	// Delimiter      semicolon
	// Header         line 1
	//   Datum        date
	//   Uhrzeit      time
	//   level        value (of level)
	// Time zone      UTC (as given)
	// Date order     dmy
	// Sensors        pirna
	// Variables      level
	// Readings       1
	// Cells skipped  1 NaN
	// First          pirna level = 1.5 at 2020-01-07T16:25:00Z
	// Last           pirna level = 1.5 at 2020-01-07T16:25:00Z
}

func readAll(file io.ReadSeeker, o readingfile.Options) (readings []sngraph.Reading, err error) {
	r, err := readingfile.Open(file, "f", o)
	if err != nil {
		return nil, err
	}
	for reading, err := range r.All() {
		if err != nil {
			return nil, err
		}
		readings = append(readings, reading)
	}
	return readings, nil
}

// TestScripts reads each file in testdata, where → stands for a tab, with the
// flags on its first line.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			var out strings.Builder
			o := readingfile.Options{Columns: map[string]string{}}
			o.Warn = func(message string) { fmt.Fprintln(&out, "warning:", message) }
			for _, arg := range d.CmdArgs {
				switch value := arg.Vals[0]; arg.Key {
				case "sensor":
					o.Sensor = value
				case "variable":
					o.Variable = value
				case "timezone":
					o.Zone, _ = time.LoadLocation(value)
				case "path":
					o.Path = value
				case "date":
					o.Date = value
				case "decimal":
					o.Decimal = value
				case "date-order":
					o.DateOrder = value
				case "missing":
					o.Missing = arg.Vals
				case "sensors":
					o.KnownSensors = arg.Vals
				case "variables":
					o.KnownVariables = arg.Vals
				case "column":
					o.Columns[strings.Replace(value, "column_", "column ", 1)] = arg.Vals[1]
				default:
					t.Fatalf("unknown flag %s", arg.Key)
				}
			}
			readings, err := readAll(strings.NewReader(strings.ReplaceAll(d.Input, "→", "\t")), o)
			for _, r := range readings {
				fmt.Fprintln(&out, r.Sensor, r.Variable, r.Time, r.Value)
			}
			if err != nil {
				fmt.Fprintln(&out, "error:", err)
			}
			return out.String()
		})
	})
}

func TestTheEndOfAFileSettlesItsHead(t *testing.T) {
	file := "sensor;time;variable;value\n" + strings.Repeat("a;01/04/2020;v;1,234\n", 40_000) + "a;04/13/2020;v;1,234.5\n"
	readings, err := readAll(strings.NewReader(file), readingfile.Options{})
	if err != nil || len(readings) != 40_001 || readings[0].Value != 1234 || readings[0].Time.String() != "2020-01-04T00:00:00Z" {
		t.Fatalf("got %d readings, starting %v, and %v", len(readings), readings[:min(1, len(readings))], err)
	}
}

func TestAColumnOfTextThatTurnsToNumbersIsNotDropped(t *testing.T) {
	file := "time,level,flow\n" + strings.Repeat("2020-01-01,1,frozen\n", 1000) + "2020-01-02,1,7\n"
	if _, err := readAll(strings.NewReader(file), readingfile.Options{Sensor: "a"}); err == nil || !strings.Contains(err.Error(), `f:1002: the column "flow"`) {
		t.Fatal(err)
	}
}

// Sensors log local time across a change of the clocks, in either direction.
func TestLocalTimesAndValuesAreKeptExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	paris, _ := time.LoadLocation("Europe/Paris")
	for range 100 {
		var want []sngraph.Reading
		step := []time.Duration{10, 15, 30, 60}[random.IntN(4)] * time.Minute
		start := time.Date(2020, 10, 24, 22, random.IntN(60), 0, 0, time.UTC)
		for at := start; at.Sub(start) < 6*time.Hour; at = at.Add(step) {
			for _, sensor := range []string{"a", "b"} {
				want = append(want, sngraph.Reading{Sensor: sensor, Variable: "v", Time: allen.At(at), Value: math.Float64frombits(random.Uint64() &^ (1 << 52))})
			}
		}
		if random.IntN(2) == 0 {
			slices.Reverse(want)
		}
		file := "sensor,time,variable,value\n"
		for _, r := range want {
			file += fmt.Sprintf("%s,%s,v,%v\n", r.Sensor, r.Time.Time().In(paris).Format(time.DateTime), r.Value)
		}
		got, err := readAll(strings.NewReader(file), readingfile.Options{Options: table.Options{Zone: paris}})
		if err != nil || len(got) != len(want) || slices.ContainsFunc(want, func(r sngraph.Reading) bool { return !slices.Contains(got, r) }) {
			t.Fatalf("%s gives %v, %v", file, got, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"sensor,time,variable,value\na,2020-10-25 02:30,v,1\na,2020-10-25 02:30,v,2\n",
		"#station;a\n#Date;Time;x;y\n;;m;m\n01/04/2020;1625;1,234;NaN\nTotal;;1;2\n",
		"#a\nsite\tdatetime\ttz_cd\tq\n5s\t2d\t6s\t1n\n1\t2020-01-01 00:00\tEST\t1\n#b\nsite\tdatetime\tr\n2\t2020-01-01\t3\n",
		"#YY MM DD hh mm a\n2020 1 2 3 4 5\n", `{"sensor":"a","readings":[{"time":1648731311,"level":1}]}`,
	} {
		f.Add(seed, true)
		f.Add(seed, false)
	}
	for _, c := range lookalikes(f) {
		if len(c.content) < 4000 {
			f.Add(string(c.content), len(c.Flags) > 0)
		}
	}
	f.Add(`{"hourly":{"time":["2024-07-15","2024-07-16"],"a":[1,2]},"x":{"2024-07-15":1}}`, true)
	paris, _ := time.LoadLocation("Europe/Paris")
	f.Fuzz(func(t *testing.T, file string, named bool) {
		o := readingfile.Options{Options: table.Options{Zone: paris}, KnownSensors: []string{"a"}}
		if named {
			o.Sensor = "s"
		}
		readings, err := readAll(strings.NewReader(file), o)
		if err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error %q does not name the file", err)
		}
		for _, r := range readings {
			if r.Sensor == "" || r.Variable == "" || r.Time.Open() || math.IsNaN(r.Value-r.Value) {
				t.Errorf("%+v is not well formed", r)
			}
		}
	})
}

func BenchmarkRead(b *testing.B) {
	var file bytes.Buffer
	file.WriteString("sensor,time,variable,value\n")
	for i := range 150_000 {
		fmt.Fprintf(&file, "Y1112010%02d,%s,level_mm,%d.5\n", i%18, allen.Instant(1.5e12+i*60_000), i%2500)
	}
	b.SetBytes(int64(file.Len()))
	b.ReportAllocs()
	for b.Loop() {
		r, err := readingfile.Open(bytes.NewReader(file.Bytes()), "f", readingfile.Options{})
		if err != nil {
			b.Fatal(err)
		}
		for _, err := range r.All() {
			if err != nil {
				b.Fatal(err)
			}
		}
	}
}

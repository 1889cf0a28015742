package lineprotocol

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

var examples = map[string]string{
	"river,sensor=a level=1.5,flow=-3i,n=7u 1648731311":                   "a level 1.5 1648731311000; a flow -3 1648731311000; a n 7 1648731311000",
	"# note\r\n\r\nlevel,site=x,sensor=a\\ \\,b value=1e3\r\n":            "a ,b level 1000 5",
	"m,sensor=a v=abc,w=2,t=true 1648731311000000000":                     `a w 2 1648731311000; line 1: the field "v": "abc" is not a number; line 1: the field "t": "true" is not a number`,
	"m,sensor=a s=\"x\\\" 1\nm,sensor=b v=9\",v=1 1648731311\nm v=2":      `a v 1 1648731311000; line 2: the field "s": it is text, not a number; line 3: it has no tag "sensor" to name its sensor`,
	"m,sensor=a v=nan,w=1 1839\nm,sensor=a\nm,sensor=a v=1 2 3\nm,sensor": `line 1: the field "v": it has no value; line 1: 1839 is too small to be a Unix time: it looks like an uptime or a counter; line 2: it has no field of the form name=value; line 3: it goes on after its timestamp; is a space in a name not escaped?; line 4: the tag "sensor" has no value`,
}

func show(result payload.Result) string {
	var parts []string
	for _, r := range result.Readings {
		parts = append(parts, fmt.Sprintf("%s %s %v %d", r.Sensor, r.Variable, r.Value, r.Time))
	}
	for _, problem := range result.Problems {
		parts = append(parts, problem.Error())
	}
	return strings.Join(parts, "; ")
}

func TestLines(t *testing.T) {
	for body, want := range examples {
		if got := show(Parse([]byte(body), Options{Context: payload.Context{Arrived: 5}})); got != want {
			t.Errorf("%q:\n got %s\nwant %s", body, got, want)
		}
	}
}

func TestPrecision(t *testing.T) {
	for unit, count := range map[string]string{"h": "457981", "s": "1648731600", "ms": "1648731600000", "u": "1648731600000999", "ns": "1648731600000999999"} {
		precision, _ := ParsePrecision(unit)
		if got := show(Parse([]byte("m,sensor=a v=1 "+count), Options{Precision: precision})); got != "a v 1 1648731600000" {
			t.Errorf("%s: %s", unit, got)
		}
	}
	if got := show(Parse([]byte("m,sensor=a v=1 1648731600"), Options{Precision: 1})); !strings.Contains(got, "in another unit") {
		t.Error(got)
	}
}

func TestPlainDecimalsAreExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		literal := strconv.FormatFloat(rng.NormFloat64()*math.Pow10(rng.IntN(10)), 'f', rng.IntN(12), 64)
		want, _ := strconv.ParseFloat(literal, 64)
		if got, length := leadingDecimal(literal); length > 0 && math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s was read as %v", literal, got)
		}
	}
}

func TestALineReadsTheSameAfterAnyOther(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	options := Options{Context: payload.Context{Arrived: 5}}
	parts := [][]string{
		{"m", " m", "#m", `m\ n`}, {"", ",a=b", ",sensor=z"}, {",sensor=", ",sensors="}, {"s1", "s22", "", `s\,`, `s\`, "s=", "s\r"}, {"", ",c=d"},
		{" ", "  "}, {"v=", "value=", "="}, {"12", "-0.5", "1.", ".", "-", "1e3", "7i", "1.2.3", "", "1234567890123456789", "t", "1,w=2"},
		{" 1648731311", " 1648731312", "  1648731311", " 16487313110", "", " ", " 5", " 1648731311 x", " 1648731311\r"},
	}
	for range 2000 {
		var body strings.Builder
		var want payload.Result
		for number := range 20 {
			line := ""
			for _, choices := range parts {
				line += choices[rng.IntN(len(choices))*(rng.IntN(6)/5)]
			}
			body.WriteString(line + "\n")
			alone := Parse([]byte(strings.Repeat("\n", number)+line+"\n"), options)
			want.Readings, want.Problems = append(want.Readings, alone.Readings...), append(want.Problems, alone.Problems...)
		}
		if got := show(Parse([]byte(body.String()), options)); got != show(want) {
			t.Fatalf("%q:\n got %s\nwant %s", body.String(), got, show(want))
		}
	}
}

func FuzzParse(f *testing.F) {
	for body := range examples {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, r := range Parse([]byte(body), Options{}).Readings {
			if r.Sensor == "" || math.IsNaN(r.Value) || math.IsInf(r.Value, 0) {
				t.Error(r)
			}
		}
	})
}

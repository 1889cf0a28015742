package stamp_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
)

func Example() {
	for _, text := range []string{"1648731311", "1648731311250999999", "2022-03-31T14:55:11+02:00", "1839"} {
		if t, err := stamp.Parse(text, nil); err != nil {
			fmt.Println(err)
		} else {
			fmt.Println(t)
		}
	}
	// Output:
	// 2022-03-31T12:55:11Z
	// 2022-03-31T12:55:11.25Z
	// 2022-03-31T12:55:11Z
	// 1839 is too small to be a Unix time: it looks like an uptime or a counter
}

func TestParse(t *testing.T) {
	paris, _ := time.LoadLocation("Europe/Paris")
	for text, want := range map[string]string{
		"2022-03-31T14:55:11":     "2022-03-31T12:55:11Z",
		" 1648731311.5 ":          "2022-03-31T12:55:11.5Z",
		"1.648731311e12":          "2022-03-31T12:55:11Z",
		"2020010716":              "2034-01-04T",
		"20220331145511":          "2022-03-31T12:55:11Z",
		"2022-10-30 02:30 CEST":   "2022-10-30T00:30:00Z",
		"2022-10-30 02:30":        "ambiguous",
		"2022-03-27 02:30":        "does not exist",
		"01/04/2022 10:00":        "ambiguous",
		"20180307":                "uptime",
		"0":                       "uptime",
		"2022-03":                 "no day",
		"-1648731311":             "not a Unix time",
		"99999999999999999999999": "too large",
		"":                        "not a time",
		"now":                     "not a time",
	} {
		at, err := stamp.Parse(text, paris)
		got := at.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestEveryUnitGivesTheSameInstant(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		ms := 1e12 + random.Int64N(3e12)
		ns := ms*1e6 + random.Int64N(1e6)
		for _, text := range []string{
			fmt.Sprintf("%d.%09d", ns/1e9, ns%1e9), strconv.FormatInt(ms, 10), strconv.FormatInt(ns/1e3, 10), strconv.FormatInt(ns, 10),
			time.Unix(0, ns).In(time.FixedZone("", -19800)).Format(time.RFC3339Nano),
		} {
			if got, err := stamp.Parse(text, nil); got != allen.Instant(ms) || err != nil {
				t.Fatalf("%s gives %d, %v; want %d", text, got, err, ms)
			}
		}
		for _, n := range []float64{float64(ms) / 1e3, float64(ms), float64(ms * 1e3), float64(ms * 1e6)} {
			if got, err := stamp.FromUnix(n); got != allen.Instant(ms) || err != nil {
				t.Fatalf("%f gives %d, %v; want %d", n, got, err, ms)
			}
		}
	}
}

func TestUsualFormsDoNotAllocate(t *testing.T) {
	for _, text := range []string{"2022-03-31T14:55:11.123456+02:00", "2022-03-31T14:55:11Z", "1648731311", "1648731311250999999"} {
		if n := testing.AllocsPerRun(10, func() { _, _ = stamp.Parse(text, time.Local) }); n > 0 {
			t.Errorf("%s allocates %v times", text, n)
		}
	}
}

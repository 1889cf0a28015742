package spelling_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

func Example() {
	_, err := spelling.ParseTime("01/04/2020", spelling.AnyOrder)
	fmt.Println(errors.Is(err, spelling.ErrAmbiguous))
	t, _ := spelling.ParseTime("01/04/2020 2:30 PM", spelling.DMY)
	fmt.Println(t.Wall)
	fmt.Println(spelling.ParseNumber("1.234,5").With(spelling.Comma))
	// Output:
	// true
	// 2020-04-01T14:30:00Z
	// 1234.5
}

func instant(text string) (allen.Instant, error) {
	t, err := spelling.ParseTime(text, spelling.AnyOrder)
	if err != nil {
		return 0, err
	}
	early, _, err := t.Instants(nil)
	return early, err
}

func TestTimes(t *testing.T) {
	for want, texts := range map[string][]string{
		"2018-03-17T14:25:00Z": {
			"2018-03-17 14:25", "2018-03-17t14:25:00z", "2018-03-17 15:25:00+01", "2018-03-17T19:55:00,000+0530", "2018/3/17 14:25",
			"17.03.2018 14:25 Uhr", "17/03/2018 14h25", "3/17/2018 2:25 PM", "3/17/18 2:25:00 p.m.", "17-Mar-18 14:25", "17 mars 2018 à 14:25",
			"17. März 2018, 15:25 MEZ", "March 17th, 2018 at 10:25 AM EDT", "Sat, 17 Mar 2018 14:25:00 GMT", "Sat Mar 17 14:25:00 UTC 2018",
			"20180317T142500Z", "201803171425", "20180317 14:25", "2018-03-17 14.25.00", "2018年3月17日 14:25", "２０１８-03-17 14:25",
			"2018-03-17T15:25+01:00[Europe/Paris]", "2018-03-17 15:25:00 +0100 CET", "2018-03-17 15:25 Europe/Paris", "2018-03-17 15:25 UTC+1", "1521296700",
		},
		"2018-04-01T00:00:00Z": {"2018-03-31 24:00", "01.04.2018", "1 Apr 2018 12:00 AM", "20180401", "2018040100", "2018-04", "April 2018"},
	} {
		for _, text := range texts {
			if got, err := instant(text); err != nil || got.String() != want {
				t.Errorf("%q gives %v, %v", text, got, err)
			}
		}
	}
	for _, text := range []string{
		"", "14:25", "2018-02-30", "2018-13-01", "2018-03-17 25:00", "2018-03-17 14:61", "2018-03-17 14:25 IST", "2018-03-17 13:00 PM",
		"01/04/2018", "17/03/18", "2018-03-17 14:25 or so", "about 2018-03-17", "2018-03-17T14:25:00+25:00", "2018-03-17T14:2", "1.2.3", "17 March",
	} {
		if got, err := instant(text); err == nil {
			t.Errorf("%q gives %v", text, got)
		}
	}
}

func TestNumbers(t *testing.T) {
	no := math.NaN()
	for text, want := range map[string][2]float64{
		"12": {12, 12}, "-1.5e3": {-1500, no}, "1,5E-2": {no, 0.015}, "1,234": {1234, 1.234}, "1.234": {1.234, 1234}, "0.234": {0.234, no},
		"1234,567": {no, 1234.567}, "1.234.567": {no, 1234567}, "1,234.5": {1234.5, no}, "1\u202f234,5": {no, 1234.5}, "1’234.5": {1234.5, no},
		"−３": {-3, -3}, ".5": {0.5, no}, "1,23,4": {no, no}, "12 34": {no, no}, "0x10": {no, no}, "1_000": {no, no}, "1e999": {no, no},
		"NaN": {no, no}, "10²": {no, no}, "5-": {no, no}, "-": {no, no}, "": {no, no}, "--5": {no, no},
	} {
		n := spelling.ParseNumber(text)
		for i, mark := range []spelling.Mark{spelling.Point, spelling.Comma} {
			if valid := n.Marks&mark != 0; valid == math.IsNaN(want[i]) || (valid && n.With(mark) != want[i]) {
				t.Errorf("%q gives %+v, want %v", text, n, want)
			}
		}
	}
}

// FuzzAgreesWithTheStandardLibrary checks the forms that both can read.
func FuzzAgreesWithTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{"2018-03-17T14:25:00.123456-07:00", "1.234", "-5e-324", "17 Mar 2018 2:25 PM"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := instant(text)
		if want, wantErr := time.Parse(time.RFC3339, text); wantErr == nil && err == nil && got != allen.At(want) {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
		n := spelling.ParseNumber(text)
		if want, err := strconv.ParseFloat(text, 64); err == nil && n.Marks != 0 && math.Float64bits(n.WithPoint) != math.Float64bits(want) {
			t.Errorf("%q gives %+v, want %v", text, n, want)
		}
	})
}

func TestShortNumbersRoundAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100_000 {
		figures := strconv.FormatInt(random.Int64N(1e17), 10)
		figures = figures[:1+random.IntN(len(figures))]
		point := 1 + random.IntN(len(figures))
		text := strings.TrimSuffix(figures[:point]+"."+figures[point:], ".")
		if want, _ := strconv.ParseFloat(text, 64); spelling.ParseNumber(text).WithPoint != want {
			t.Fatalf("%s gives %v", text, spelling.ParseNumber(text))
		}
	}
}

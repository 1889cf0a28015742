package payload

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

func TestPlainPayloads(t *testing.T) {
	for body, want := range map[string]string{
		" 12.5\n":                               "12.5@1970-01-01T00:00:01Z",
		`{"time": 1648731311, "value": 1}`:      "1@2022-03-31T12:55:11Z",
		`{"time": 1648731311000, "value": "1"}`: "1@2022-03-31T12:55:11Z",
		`{"time": "1648731311", "value": 1e0}`:  "1@2022-03-31T12:55:11Z",
		`[{"time": 1648731311, "value": 1}, {"time": 1648731312, "value": null}]`:                      "1@2022-03-31T12:55:11Z item 2: it has no value",
		`[{"time": 1648731311, "value": nan}, {"Time": 1648731311, "Value": 2}, {"value": -Infinity}]`: `2@2022-03-31T12:55:11Z item 1: it has no value item 3: the value "-Infinity" is not`,
		`{"value": true}`: `the value "true" is not a number`,
		`"7"`:             "7@",
		`[1, 2]`:          "item 1: it has no time",
		`nan`:             "it has no value",
		`0x10`:            `the value "0x10" is not a number`,
		`{"level": 3}`:    `it has no field "value"`,
		`{"time": `:       "it is not valid JSON",
	} {
		result := Plain([]byte(body), Context{Sensor: "a", Variable: "level", Arrived: 1000})
		var got []string
		for _, r := range result.Readings {
			got = append(got, fmt.Sprint(r.Value, "@", r.Time))
		}
		for _, problem := range result.Problems {
			got = append(got, problem.Error())
		}
		if !strings.HasPrefix(strings.Join(got, " "), want) {
			t.Errorf("%s: got %q, want %q", body, got, want)
		}
	}
}

func TestARetainedValueWithNoTimeIsNotANewReading(t *testing.T) {
	if result := Plain([]byte("7"), Context{Sensor: "a", Variable: "level", Retained: true}); len(result.Readings) > 0 || len(result.Problems) != 1 {
		t.Errorf("%+v", result)
	}
}

func TestAReadingWithNoTimeOfArrivalIsNotFrom1970(t *testing.T) {
	before := allen.At(time.Now())
	result := Plain([]byte("7"), Context{Sensor: "a", Variable: "level"})
	if len(result.Readings) != 1 || result.Readings[0].Time < before {
		t.Errorf("after %s it gave %v", before, result)
	}
}

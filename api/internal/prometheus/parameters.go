package prometheus

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

// Evaluation is the parameters that instant and range queries share.
type Evaluation struct {
	Query    string `query:"query" json:"query" doc:"In PromQL."`
	Timeout  string `query:"timeout" json:"timeout" doc:"May shorten the server's deadline."`
	Limit    int    `query:"limit" json:"limit" doc:"The most series to give; a warning says if there were more."`
	Format   string `query:"format" json:"format" doc:"json (the default) or csv."`
	Lookback string `query:"lookback_delta" json:"lookback_delta" doc:"Refused: a reading stands for its hold."`
}

// InstantQuery is evaluated at one time.
type InstantQuery struct {
	Evaluation
	Time string `query:"time" json:"time" doc:"Unix seconds or RFC 3339; by default the present."`
}

// Period is a stretch of time that includes both its ends.
type Period struct {
	Start string `query:"start" json:"start" doc:"Unix seconds or RFC 3339."`
	End   string `query:"end" json:"end" doc:"Unix seconds or RFC 3339."`
}

// RangeQuery is evaluated at each step of a period.
type RangeQuery struct {
	Evaluation
	Period
	Step string `query:"step" json:"step" doc:"Seconds, or a duration such as 15m."`
}

// Search asks about the series that there are.
type Search struct {
	Match []string `query:"match[]" json:"match[]" doc:"A selector. With several, a series may match any."`
	Period
	Limit int `query:"limit" json:"limit" doc:"The most to give; a warning says if there were more."`
}

func parseTime(name, text string) (time.Time, error) {
	const year10000 = 253402300800
	if text == "" {
		return time.Time{}, badRequest("the parameter %s is missing", name)
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil {
		if math.IsNaN(seconds) || math.Abs(seconds) >= year10000 {
			return time.Time{}, badRequest("%s is %.40s, which is out of range: Unix times are in seconds here", name, text)
		}
		return time.UnixMilli(int64(math.Round(seconds * 1000))), nil
	}
	t, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "+", 1)) // an unescaped URL loses an offset's +
	if err != nil {
		return t, badRequest("%s is %.40q, not Unix seconds or a time like 2024-03-01T07:00:00Z", name, text)
	}
	return t.Truncate(time.Millisecond), nil
}

func parseDuration(name, text string) (time.Duration, error) {
	if text == "" {
		return 0, badRequest("the parameter %s is missing", name)
	}
	var duration time.Duration
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < lookback.Seconds() {
		duration = time.Duration(math.Round(seconds*1000)) * time.Millisecond
	} else if parsed, err := model.ParseDuration(text); err == nil {
		duration = time.Duration(parsed)
	}
	if duration <= 0 {
		return 0, badRequest("%s is %.40q, not a positive number of seconds or a duration such as 15m", name, text)
	}
	return duration, nil
}

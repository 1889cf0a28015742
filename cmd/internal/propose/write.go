package propose

import (
	"encoding/json"
	"io"
	"regexp"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Document is a whole configuration to write.
type Document struct {
	Timezone string
	Network  map[string]string // its settings
	Drafts   []*Draft
}

var plainWord = regexp.MustCompile(`^[A-Za-z][\w./-]*$`)

// scalar writes users' text so that YAML reads it back as it is.
func scalar(text string) string {
	if plainWord.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	quoted, _ := json.Marshal(strings.ReplaceAll(text, "${", "$${")) // of a string
	return string(quoted)
}

func numbers(list ...float64) string {
	texts := make([]string, len(list))
	for i, n := range list {
		texts[i] = strconv.FormatFloat(n, 'f', -1, 64)
	}
	return strings.Join(texts, ", ")
}

func instant(t allen.Instant) string { return t.Time().UTC().Format(time.RFC3339Nano) }

var layout = template.Must(template.New("").Funcs(template.FuncMap{
	"instant": instant, "scalar": scalar, "number": numbers, "numbers": func(list []float64) string { return numbers(list...) }, "join": strings.Join,
}).Parse(`# Drafted by sntgraph init. Try it with sntgraph check and sntgraph backtest.
timezone: {{scalar .Timezone}}
network:
{{- range $key, $value := .Network}}
  {{$key}}: {{scalar $value}}
{{- end}}

variables:
{{- range .Drafts}}{{$usual := .Hold}}
  {{scalar .Name}}:
    categories: [{{join .Categories ", "}}]
    {{- if .Low}}
    normal: Normal
    {{- end}}
    {{- if .FreeFlow}}
    # The bounds are 50% and 75% of each sensor's free flow (its 85th percentile), not warning levels.
    {{- else}}
    # The bounds are percentiles of your readings ({{if .Low}}3 and 10{{else}}90 and 97{{end}}), not warning levels.
    {{- end}}
    # Put in official ones where you have them. These serve a sensor not listed below.
    bounds: [{{numbers .Bounds}}]
    # Readings come every {{.Sampling}}. After three such steps a silent sensor has no value.
    hold: {{.Hold}}
    # Hysteresis is how far back past a bound a value must go, so that wobbling makes one episode.
    {{- if .Jumps}}
    # An offset brings the readings from before a jump to the latest datum. Remove it if the jump was real.
    {{- end}}
    sensors:
    {{- range $id, $scale := .Sensors}}
      {{scalar $id}}: {bounds: [{{numbers .Bounds}}], hysteresis: {{number .Hysteresis}}{{if ne .Hold $usual}}, hold: {{.Hold}}{{end}}
      {{- if .Periods}}, offset: {{number .Offset}}, periods: [
        {{- range $i, $p := .Periods}}{{if $i}}, {{end}}{from: "{{instant .From}}", offset: {{number .Offset}}}{{end}}]
      {{- end}}}
    {{- end}}
{{- end}}

rules:
{{- range .Drafts}}
  # In your readings this rule finds {{.Incidents}} incident{{if ne .Incidents 1}}s{{end}}.
  - name: {{scalar .Rule.Name}}
    path: flow
    variable: {{scalar .Name}}
    op: "{{.Rule.Op}}"
    category: {{.Rule.Value}}
    direction: {{if .Rule.Direction}}upstream{{else}}downstream{{end}}
    {{- if .Trials}}
    # Incidents by min_hops: {{range $i, $t := .Trials}}{{if $i}}, {{end}}{{.Incidents}} with {{.MinHops}}{{end}}.
    {{- else}}
    # Your readings have too few waves to choose min_hops by.
    {{- end}}
    min_hops: {{.Rule.MinHops}}   # how far it must travel before anyone is told
    skip: 1       # working sensors that it may pass unseen
    # {{if .Delays}}From {{.Delays}} delays between neighbours: the narrowest window tried that links nearly as many episodes as any.{{else}}Guesses: in your readings no episode overlaps one at the next sensor.{{end}}
    min_delay: {{.Rule.MinDelay}}
    max_delay: {{.Rule.MaxDelay}}
    {{- if not .Rule.Direction}}
    watch: {within: {{.WatchWithin}}, chance: 0.6}   # a warning when it is forecast; score it with backtest --forecasts
    {{- end}}
{{- end}}

# Nobody is told until there is a receiver. Then try it with sntgraph test-alert.
# receivers:
#   - {type: webhook, url: "http://127.0.0.1:9000/hook", secret: "${HOOK_SECRET}"}
#   - {type: slack, url: "${SLACK_URL}"}
`))

// Write writes the configuration, with comments.
func (d Document) Write(w io.Writer) error { return layout.Execute(w, d) }

// WatchWithin is half the longest delay between neighbours, and at least two readings.
func (d Draft) WatchWithin() allen.Duration {
	return max(*d.Rule.MaxDelay/2/d.Sampling, 2) * d.Sampling
}

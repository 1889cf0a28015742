package wording

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"text/template"
	"time"
)

// TemplateCovers reports whether a receiver's template is used for a type of event.
// One that was written for incidents would word a forecast as something observed.
func TemplateCovers(source, eventType string) bool {
	if strings.HasPrefix(eventType, "watch.") {
		return strings.Contains(source, "watch.")
	}
	return source != ""
}

// ApplyTemplate returns an event's data with a template's first line as its title, and the rest as its text.
// The template sees the data as a webhook would, with the conveniences of templateData. If it fails or
// gives nothing, the data comes back as it was, so that no mistake in it can cost a page.
func ApplyTemplate(source, eventType string, event json.RawMessage, zone *time.Location) (json.RawMessage, error) {
	layout, err := template.New("template").Option("missingkey=error").Funcs(template.FuncMap{
		"replace": func(old, with string, value any) string { return strings.ReplaceAll(fmt.Sprint(value), old, with) },
		"gt":      ordered(func(a, b float64) bool { return a > b }),
		"ge":      ordered(func(a, b float64) bool { return a >= b }),
		"lt":      ordered(func(a, b float64) bool { return a < b }),
		"le":      ordered(func(a, b float64) bool { return a <= b }),
		"time": func(format, instant string) string {
			if t, err := time.Parse(time.RFC3339, instant); err == nil {
				return t.In(zone).Format(format)
			}
			return ""
		},
	}).Parse(source)
	if err != nil {
		return event, err
	}
	var fields map[string]json.RawMessage
	var data map[string]any
	if err := errors.Join(json.Unmarshal(event, &fields), json.Unmarshal(event, &data)); err != nil {
		return event, err
	}
	var out bytes.Buffer
	if err := layout.Execute(&out, templateData(source, eventType, data)); err != nil {
		return event, err
	}
	title, text, _ := strings.Cut(strings.TrimSpace(out.String()), "\n")
	if title == "" {
		return event, nil
	}
	fields["title"], fields["text"] = quoted(clipped(strings.TrimSpace(title), 500)), quoted(clipped(strings.TrimSpace(text), 7000))
	reworded, err := json.Marshal(fields)
	if err != nil {
		return event, err
	}
	return reworded, nil
}

func quoted(text string) json.RawMessage {
	data, _ := json.Marshal(text) // any string can be
	return data
}

// templateData adds the event's type, each sensor's name, and the worst one's whole
// state. A field that JSON leaves out, or that is null, is empty.
func templateData(source, eventType string, data map[string]any) map[string]any {
	text := data["text"]
	plain(data)
	data["type"], data["text"] = eventType, text
	names, ofIncident := data["names"].(map[string]any)
	if !ofIncident {
		return data
	}
	optional := func(object map[string]any, keys ...string) {
		for _, key := range keys {
			if object[key] == nil {
				object[key] = ""
			}
		}
	}
	optional(data, "reason", "merged_into", "resolved_at", "url")
	if data["labels"] == nil {
		data["labels"] = map[string]any{}
	}
	for _, used := range labelUse.FindAllStringSubmatch(source, -1) {
		optional(data["labels"].(map[string]any), used[1])
	}
	worst := data["worst"]
	for _, key := range []string{"forecast", "state"} {
		list, _ := data[key].([]any)
		data[key] = list
		for _, item := range list {
			place := item.(map[string]any)
			place["name"] = names[place["sensor"].(string)]
			optional(place, "trend", "change", "change_over", "recovered_at")
			if key == "state" && place["sensor"] == worst {
				data["worst"] = place
			}
		}
	}
	return data
}

var labelUse = regexp.MustCompile(`\.labels\.([\pL\pN_]+)`)

// ordered compares numbers of any kind, where the built-in functions fail on one that is empty.
func ordered(holds func(a, b float64) bool) func(a, b any) (bool, error) {
	return func(a, b any) (bool, error) {
		if a == "" || b == "" {
			return false, nil
		}
		x, errA := asFloat(a)
		y, errB := asFloat(b)
		return holds(x, y), cmp.Or(errA, errB)
	}
}

func asFloat(value any) (float64, error) {
	switch v := value.(type) {
	case number:
		return float64(v), nil
	case float64:
		return v, nil
	case int:
		return float64(v), nil
	}
	return 0, fmt.Errorf("%q is not a number", fmt.Sprint(value))
}

// number prints without an exponent, and compares as a float does.
type number float64

func (n number) String() string { return amount(float64(n), "") }

// plain makes decoded JSON fit to print, changing its objects and lists in place.
func plain(value any) any {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return oneLine(v)
	case float64:
		return number(v)
	case []any:
		for i := range v {
			v[i] = plain(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = plain(v[key])
		}
	}
	return value
}

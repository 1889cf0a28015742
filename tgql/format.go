package tgql

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Formatter writes the cells of a result for people to read.
type Formatter struct {
	// Zone is that of the times, which are then as short as they can be. If
	// it is nil they are RFC 3339 UTC.
	Zone *time.Location
}

// Format returns one cell as text.
func (f Formatter) Format(v any) string {
	switch v := v.(type) {
	case nil:
		return "null"
	case float64:
		if size := math.Abs(v); size >= 1e21 || size < 1e-7 {
			return strconv.FormatFloat(v, 'g', -1, 64)
		}
		return strconv.FormatFloat(v, 'f', -1, 64)
	case allen.Instant:
		return f.instant(v)
	case allen.Interval:
		return "[" + f.instant(v.Start) + ", " + f.instant(v.End) + ")"
	case allen.Set:
		return cmp.Or(join(f, v, " "), "never")
	case sngraph.Cell:
		return f.Format(v.Value)
	case Node:
		return v.ID
	case Edge:
		return v.From + " -" + v.Type + "→ " + v.To
	case Step:
		return v.Sensor + " " + f.Format(v.Interval())
	case Path:
		return f.path(v)
	case []any:
		if len(v) > 0 && all(v, isStep) {
			return join(f, v, " → ")
		}
		return "[" + join(f, v, ", ") + "]"
	case map[string]any:
		entries := mapped(slices.Sorted(maps.Keys(v)), func(key string) string { return key + ": " + f.Format(v[key]) })
		return "{" + strings.Join(entries, ", ") + "}"
	}
	return fmt.Sprint(v)
}

func join[T any](f Formatter, items []T, separator string) string {
	return strings.Join(mapped(items, func(item T) string { return f.Format(item) }), separator)
}

func (f Formatter) path(p Path) string {
	if p.Steps != nil {
		return join(f, p.Steps, " → ")
	}
	return join(f, p.Nodes, " → ") + " " + f.Format(p.Interval)
}

func (f Formatter) instant(t allen.Instant) string {
	if f.Zone == nil || t.Open() {
		return t.String()
	}
	text := t.Time().In(f.Zone).Format("2006-01-02 15:04:05.999")
	if t%allen.Instant(allen.Minute) == 0 {
		text = strings.TrimSuffix(strings.TrimSuffix(text, ":00"), " 00:00")
	}
	return text
}

func isStep(v any) bool {
	_, is := v.(Step)
	return is
}

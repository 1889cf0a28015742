package prometheus

import (
	"bufio"
	"encoding/json"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// Result is that of a query.
type Result struct {
	Warnings []string
	infos    []string
	value    parser.Value
}

// series returns any numeric result as a matrix.
func (r *Result) series() (all promql.Matrix) {
	switch value := r.value.(type) {
	case promql.Matrix:
		return value
	case promql.Vector:
		for _, s := range value {
			all = append(all, promql.Series{Metric: s.Metric, Floats: []promql.FPoint{{T: s.T, F: s.F}}})
		}
	case promql.Scalar:
		all = promql.Matrix{{Floats: []promql.FPoint{{T: value.T, F: value.V}}}}
	}
	return all
}

// WriteJSON writes an [Answer], by hand since most of a query's time would otherwise go on it.
func (r *Result) WriteJSON(w io.Writer) error {
	out := bufio.NewWriterSize(w, 64<<10)
	write := func(text string) { _, _ = out.WriteString(text) } // Flush reports any error
	encode := func(value any) {
		encoded, _ := json.Marshal(value) // which holds only text
		_, _ = out.Write(encoded)
	}
	write(`{"status":"success","data":{"resultType":"` + string(r.value.Type()) + `","result":`)
	switch r.value.(type) {
	case promql.Matrix, promql.Vector:
		opening, closing := `,"value":`, "}"
		if r.value.Type() == parser.ValueTypeMatrix {
			opening, closing = `,"values":[`, "]}"
		}
		write("[")
		for i, s := range r.series() {
			if i > 0 {
				write(",")
			}
			write(`{"metric":`)
			encode(s.Metric)
			write(opening)
			for j, p := range s.Floats {
				buffer := out.AvailableBuffer()
				if j > 0 {
					buffer = append(buffer, ',')
				}
				_, _ = out.Write(appendPoint(buffer, p))
			}
			write(closing)
		}
		write("]")
	default:
		encode(r.value)
	}
	write("}")
	if len(r.Warnings) > 0 {
		write(`,"warnings":`)
		encode(r.Warnings)
	}
	if len(r.infos) > 0 {
		write(`,"infos":`)
		encode(r.infos)
	}
	write("}\n")
	return out.Flush()
}

func appendPoint(b []byte, p promql.FPoint) []byte {
	b = append(b, '[')
	if p.T%1000 == 0 {
		b = strconv.AppendInt(b, p.T/1000, 10)
	} else {
		b = strconv.AppendFloat(b, float64(p.T)/1000, 'f', 3, 64)
	}
	b = append(b, ',', '"')
	switch size := math.Abs(p.F); {
	case size >= 1 && size < 1e15 && size == math.Trunc(size):
		b = strconv.AppendInt(b, int64(p.F), 10)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		b = strconv.AppendFloat(b, p.F, 'e', -1, 64)
	default:
		b = strconv.AppendFloat(b, p.F, 'f', -1, 64)
	}
	return append(b, '"', ']')
}

// WriteCSV writes a row for each sample: its labels, time and value.
func (r *Result) WriteCSV(w io.Writer) error {
	all, found := r.series(), map[string]bool{}
	for _, s := range all {
		s.Metric.Range(func(l labels.Label) { found[l.Name] = true })
	}
	names := slices.Sorted(maps.Keys(found))
	out, row := table.NewWriter(w), []any{}
	for _, name := range names {
		row = append(row, name)
	}
	if err := out.Write(append(row, "time", "value")...); err != nil {
		return err
	}
	if text, isText := r.value.(promql.String); isText {
		if err := out.Write(allen.Instant(text.T), text.V); err != nil {
			return err
		}
	}
	for _, s := range all {
		for _, p := range s.Floats {
			row = row[:0]
			for _, name := range names {
				row = append(row, table.ID(s.Metric.Get(name)))
			}
			row = append(row, allen.Instant(p.T), p.F)
			if err := out.Write(row...); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

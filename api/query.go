package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// WarningHeader carries each warning about a query, URL-escaped, whatever the format.
const WarningHeader = "Sntgraph-Warning"

func queryRoutes() []route {
	return []route{
		newRoute(http.MethodPost, v1+"/query", "Answers a T-GQL query", postQuery).gives(jsonType, QueryResult{}).gives(csvType, nil).gives(textType, nil),
		newRoute(http.MethodGet, v1+"/names", "Lists the names that a query can use", getNames),
	}
}

// QueryRequest is the body of a query.
type QueryRequest struct {
	Query  string         `json:"query"`
	Params map[string]any `json:"params,omitempty"`
	// Timeout may shorten the server's deadline.
	Timeout allen.Duration `json:"timeout,omitempty"`
}

type queryParameters struct {
	Format string `query:"format" doc:"json (the default), csv or table."`
	Body   QueryRequest
}

// QueryResult is the answer to a query in JSON.
type QueryResult struct {
	Columns  []string          `json:"columns"`
	Rows     []json.RawMessage `json:"rows" doc:"Each is an array with a cell for each column."`
	Warnings []string          `json:"warnings,omitempty"`
}

// postQuery builds the whole answer before sending any of it, so that a query
// which fails late gives an error and not a shorter result.
func postQuery(c *call, p queryParameters) (_ written, err error) {
	write, known := map[string]func(*call, *tgql.Query) error{"json": writeJSON, "csv": writeCSV, "table": writeTable}[cmp.Or(p.Format, "json")]
	if !known {
		return written{}, invalid(fmt.Errorf("the format is %q, not json, csv or table", p.Format))
	}
	q, err := c.prepare(p.Body)
	if err != nil {
		return written{}, err
	}
	for _, warning := range q.Warnings {
		c.Response().Header().Add(WarningHeader, url.PathEscape(warning.Error()))
	}
	return written{}, write(c, q)
}

// prepare plans a query on a snapshot, or has the monitor's writer run a
// statement that changes something.
func (c *call) prepare(request QueryRequest) (*tgql.Query, error) {
	timeout := c.QueryTimeout
	if request.Timeout > 0 {
		timeout = min(timeout, request.Timeout.Std())
	}
	if !tgql.Writes(request.Query) {
		env := c.state().Environment()
		env.Params, env.Timeout, env.Memory = request.Params, timeout, c.QueryMemory
		return tgql.Prepare(request.Query, env)
	}
	if err := c.authorise(Write); err != nil {
		return nil, err
	}
	outcome, err := c.apply(monitor.Command{Statement: &monitor.Statement{
		Text: request.Query, Params: request.Params, Timeout: allen.Duration(timeout.Milliseconds()), Memory: c.QueryMemory,
	}})
	return outcome.Answer, err
}

// eachRow passes each row to keep, which returns how many bytes it kept.
func (c *call) eachRow(q *tgql.Query, keep func([]any) (int, error)) error {
	for row, err := range q.Rows(c.ctx()) {
		if err != nil {
			return err
		}
		size, err := keep(row)
		if err := cmp.Or(err, q.Hold(size)); err != nil {
			return err
		}
	}
	return nil
}

func writeJSON(c *call, q *tgql.Query) error {
	result := QueryResult{Columns: q.Columns, Rows: []json.RawMessage{}}
	if reason := StaleReason(c.Response().Header()); reason != "" {
		result.Warnings = []string{reason}
	}
	for _, warning := range q.Warnings {
		result.Warnings = append(result.Warnings, warning.Error())
	}
	err := c.eachRow(q, func(row []any) (int, error) {
		encoded, err := json.Marshal(row)
		result.Rows = append(result.Rows, encoded)
		return 2*len(encoded) + 24, err // it is copied once more on the way out
	})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, result)
}

func writeCSV(c *call, q *tgql.Query) error {
	var out bytes.Buffer
	w, header := table.NewWriter(&out), make([]any, len(q.Columns))
	for i, name := range q.Columns {
		header[i] = name
	}
	err := cmp.Or(w.Write(header...), c.eachRow(q, func(row []any) (int, error) {
		for i := range row {
			row[i] = csvCell(row[i])
		}
		before := out.Cap()
		err := w.Write(row...)
		return out.Cap() - before, err
	}), w.Flush())
	if err != nil {
		return err
	}
	return c.Blob(http.StatusOK, csvType, out.Bytes())
}

func csvCell(v any) any {
	switch v := v.(type) {
	case nil, bool, float64, allen.Instant:
		return v
	case sngraph.Cell:
		return csvCell(v.Value)
	}
	return table.ID(tgql.Formatter{}.Format(v))
}

func writeTable(c *call, q *tgql.Query) error {
	var rows [][]string
	format := tgql.Formatter{Zone: c.state().Calendar.Zone}
	err := c.eachRow(q, func(row []any) (size int, _ error) {
		cells := make([]string, len(row))
		for i, v := range row {
			cells[i] = format.Format(v)
			size += 3*len(cells[i]) + 64
		}
		rows = append(rows, cells)
		return size, nil
	})
	if err != nil {
		return err
	}
	c.Response().Header().Set("Content-Type", "text/plain; charset=utf-8")
	if err := texttable.Write(c.Response(), q.Columns, rows); err != nil {
		return err
	}
	_, err = fmt.Fprintf(c.Response(), "(%s; times in %s)\n", texttable.Count(len(rows), "row"), format.Zone)
	return err
}

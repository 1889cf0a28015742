package api

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"mime"
	"net/http"

	"github.com/sn-tgraph/sntgraph/api/internal/report"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/tgql"
)

const htmlType = "text/html; charset=utf-8"

func reportRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/incidents/:id/report", "Gives an incident's report as a page to print, or its table", getReport).gives(htmlType, nil).gives(csvType, nil),
		newRoute(http.MethodGet, v1+"/incidents/:id/notes", "Lists the operators' notes on an incident, the oldest first", getNotes),
		newRoute(http.MethodPost, v1+"/incidents/:id/notes", "Adds a note to an incident", postNote),
	}
}

type reportParameters struct {
	byID
	Format string `query:"format" doc:"html (the default) or csv."`
}

func getReport(c *call, p reportParameters) (written, error) {
	incident, err := c.incident(p.ID)
	if err != nil {
		return written{}, err
	}
	write, mediaType, disposition := report.WritePage, htmlType, "inline"
	format := cmp.Or(p.Format, "html")
	switch format {
	case "html":
	case "csv":
		write, mediaType, disposition = report.WriteTable, csvType, "attachment"
	default:
		return written{}, invalid(fmt.Errorf("the format is %q, not html or csv", format))
	}
	ctx, cancel := context.WithTimeoutCause(c.ctx(), c.QueryTimeout, fmt.Errorf("%w after %s: a report has the time limit of a query", tgql.ErrDeadline, c.QueryTimeout))
	defer cancel()
	var body bytes.Buffer // so that a failure is a problem document, not half a page
	if err := write(ctx, &body, report.Source{Monitor: c.monitor, State: c.state()}, incident); err != nil {
		return written{}, err
	}
	header := c.Response().Header()
	header.Set("Content-Security-Policy", report.Policy+"; frame-ancestors 'self'")
	header.Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": incident.ID + "." + format}))
	header.Set("Cache-Control", "no-store")
	return written{}, c.Blob(http.StatusOK, mediaType, body.Bytes())
}

// Notes are those of an incident, the oldest first.
type Notes struct {
	Notes []monitor.Note `json:"notes"`
}

func getNotes(c *call, p byID) (Notes, error) {
	if _, err := c.incident(p.ID); err != nil {
		return Notes{}, err
	}
	notes, err := c.state().Notes(p.ID)
	return Notes{Notes: notes}, err
}

// NewNote is a note to add.
type NewNote struct {
	Text string `json:"text"`
	By   string `json:"by,omitempty" doc:"By default the name of the token."`
}

type noteParameters struct {
	byID
	Body NewNote
}

func postNote(c *call, p noteParameters) (monitor.Note, error) {
	outcome, err := c.apply(monitor.Command{Annotate: &monitor.Annotation{Incident: p.ID, By: cmp.Or(p.Body.By, c.token.Name), Text: p.Body.Text}})
	return outcome.Note, err
}

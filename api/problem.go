package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sn-tgraph/sntgraph/api/internal/prometheus"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Problem is an RFC 9457 problem document.
type Problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`

	// Where the fault is, in a query or a file.
	Line    int    `json:"line,omitempty"`
	Column  int    `json:"column,omitempty"`
	Excerpt string `json:"excerpt,omitempty"`

	Constraint sngraph.Constraint `json:"constraint,omitempty"`
	// The detail again, as InfluxDB's two versions give it, on their routes.
	InfluxError   string `json:"error,omitempty"`
	InfluxCode    string `json:"code,omitempty"`
	InfluxMessage string `json:"message,omitempty"`
	// A write of readings keeps those that are sound, whatever became of the rest.
	*Receipt
}

func (p *Problem) Error() string {
	if p.Excerpt != "" {
		return p.Detail + "\n" + p.Excerpt
	}
	return p.Detail
}

func problem(status int, format string, args ...any) *Problem {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: fmt.Sprintf(format, args...)}
}

// invalid blames the request for an error, unless its kind says better.
func invalid(err error) error {
	if err == nil {
		return nil
	}
	return problemOf(err, http.StatusBadRequest)
}

// statusClosed is the usual code for a request that its client gave up on.
const statusClosed = 499

func problemOf(err error, status int) *Problem {
	if p, is := errors.AsType[*Problem](err); is {
		return p
	}
	if fault, is := errors.AsType[*tgql.Error](err); is {
		p := problem(http.StatusBadRequest, "%v", err)
		p.Line, p.Column, p.Excerpt = fault.Line, fault.Column, fault.Excerpt
		return p
	}
	if failure, is := errors.AsType[*prometheus.Error](err); is {
		return problem(failure.Status, "%v", err)
	}
	if violation, is := errors.AsType[*sngraph.Violation](err); is {
		p := problem(http.StatusConflict, "%v", err)
		p.Line, p.Constraint = violation.Line, violation.Constraint
		return p
	}
	if tooLarge, is := errors.AsType[*http.MaxBytesError](err); is {
		if tooLarge.Limit < 1<<20 {
			return problem(http.StatusRequestEntityTooLarge, "the body is over this route's limit of %d KB", tooLarge.Limit>>10)
		}
		return problem(http.StatusRequestEntityTooLarge, "the body is over the limit of %d MB: send it in parts", tooLarge.Limit>>20)
	}
	if routing, is := errors.AsType[*echo.HTTPError](err); is {
		return problem(routing.Code, "there is no route for this path and method")
	}
	switch {
	case errors.Is(err, tgql.ErrDeadline), errors.Is(err, tgql.ErrMemory):
		status = http.StatusUnprocessableEntity
	case errors.Is(err, monitor.ErrNotFound):
		status = http.StatusNotFound
	case errors.Is(err, monitor.ErrUnavailable):
		status = http.StatusServiceUnavailable
	case errors.Is(err, sngraph.ErrDamaged):
		status = http.StatusInternalServerError
	case errors.Is(err, context.Canceled):
		status = statusClosed
	}
	return problem(status, "%v", err)
}

// abridge leaves out the middle of a message that quotes some huge input.
func abridge(detail string) string {
	const end = 4 << 10
	if len(detail) <= 3*end {
		return detail
	}
	return strings.ToValidUTF8(fmt.Sprintf("%s… (%d more bytes) …%s", detail[:end], len(detail)-2*end, detail[len(detail)-end:]), "")
}

func (s *server) writeProblem(err error, c echo.Context) {
	p := problemOf(err, http.StatusInternalServerError)
	if p.Status == http.StatusInternalServerError && c.Request().Context().Err() == nil {
		s.Logger.Error("a request failed", "route", c.Path(), "error", err)
	}
	if c.Response().Committed {
		panic(http.ErrAbortHandler) // breaks the connection, so that a part is not taken for the whole
	}
	p.Detail = abridge(p.Detail)
	if forPrometheus(c.Request().URL.Path) {
		_ = c.JSON(p.Status, prometheus.FailureOf(p.Status, p.Detail)) // whose status is text, so it cannot be a problem too
		return
	}
	p.forInflux(c)
	c.Response().Header().Set("Content-Type", "application/problem+json")
	_ = c.JSON(p.Status, p) // fails only if the client has gone
}

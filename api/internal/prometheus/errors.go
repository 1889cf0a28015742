package prometheus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/prometheus/prometheus/promql"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

const statusClosed = 499 // by a client that gave up

// Error is a failure, with the status that Prometheus would give it.
type Error struct {
	Status int
	Detail string
}

func (e *Error) Error() string { return e.Detail }

func badRequest(format string, args ...any) error {
	return &Error{Status: http.StatusBadRequest, Detail: fmt.Sprintf(format, args...)}
}

// failed classifies an error that came once a request was understood.
func failed(ctx context.Context, err error) error {
	_, tooMany := errors.AsType[promql.ErrTooManySamples](err)
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return &Error{Status: http.StatusServiceUnavailable, Detail: "the query ran out of time: narrow it, or allow longer"}
	case ctx.Err() != nil:
		return &Error{Status: statusClosed, Detail: "the query was cancelled"}
	case errors.Is(err, sngraph.ErrDamaged):
		return &Error{Status: http.StatusInternalServerError, Detail: err.Error()}
	case tooMany:
		err = errMemory
	}
	return &Error{Status: http.StatusUnprocessableEntity, Detail: err.Error()}
}

// Failure is the body of an error, as Prometheus' clients read it.
type Failure struct {
	Status string `json:"status"`
	Type   string `json:"errorType"`
	Error  string `json:"error"`
}

// FailureOf returns the body for an HTTP status.
func FailureOf(status int, detail string) Failure {
	types := map[int]string{
		http.StatusUnprocessableEntity: "execution", http.StatusServiceUnavailable: "timeout", statusClosed: "canceled",
		http.StatusInternalServerError: "internal", http.StatusNotFound: "not_found", http.StatusTooManyRequests: "unavailable",
	}
	return Failure{Status: "error", Type: cmp.Or(types[status], "bad_data"), Error: detail}
}

package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/labstack/echo/v4"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

const (
	v1           = "/api/v1"
	maxBodyBytes = 64 << 20
	restOfPath   = "topic" // the parameter that a route's * stands for
)

// route is one method on one path.
type route struct {
	method, path, summary string
	// The types of its parameters and of its JSON answer. A parameters struct
	// has fields tagged query or param, and one named Body for a JSON request.
	parameters, answer reflect.Type
	handle             func(*call) error
	// The bodies that it reads and writes by itself, as takes and gives describe them.
	requests, answers []content
}

// none is the parameters of a route that has none.
type none struct{}

// written is the answer of a route that writes its own.
type written struct{}

func newRoute[Parameters, Answer any](method, path, summary string, handle func(*call, Parameters) (Answer, error)) route {
	return route{method: method, path: path, summary: summary, parameters: reflect.TypeFor[Parameters](), answer: reflect.TypeFor[Answer](), handle: func(c *call) error {
		var parameters Parameters
		if err := c.bind(&parameters); err != nil {
			return err
		}
		answer, err := handle(c, parameters)
		if err != nil || reflect.TypeFor[Answer]() == reflect.TypeFor[written]() {
			return err
		}
		return c.JSON(http.StatusOK, answer)
	}}
}

// call is one request.
type call struct {
	echo.Context
	*server
	snapshot *monitor.State
	token    Token
	held     []limiter
}

func (s *server) serve(r route, ec echo.Context) error {
	c := &call{Context: ec, server: s}
	defer func() {
		if c.snapshot != nil {
			c.snapshot.Close()
		}
		for _, t := range c.held {
			<-t.places
		}
	}()
	c.Response().Header().Set("X-Content-Type-Options", "nosniff")
	c.Response().Writer = deadlineWriter{ResponseWriter: c.Response().Writer}
	if err := c.authorise(r.scope()); err != nil {
		return err
	}
	if t, limited := c.limiterOf(r); limited {
		if err := c.enter(t); err != nil {
			return err
		}
	}
	if err := c.limitBody(r.bodyLimits()); err != nil {
		return err
	}
	c.catchUp(r)
	return r.handle(c)
}

// limitBody bounds the body both as it is sent and as it is unpacked.
func (c *call) limitBody(limit int64, wait time.Duration) error {
	request := c.Request()
	if request.ContentLength > limit {
		return &http.MaxBytesError{Limit: limit}
	} else if request.ContentLength != 0 {
		request.Body = &prompt{ReadCloser: request.Body, control: http.NewResponseController(c.Response()), deadline: time.Now().Add(wait)}
	}
	request.Body = http.MaxBytesReader(c.Response(), request.Body, limit)
	switch encoding := request.Header.Get("Content-Encoding"); encoding {
	case "", "identity":
		return nil
	case "gzip":
		unpacked, err := gzip.NewReader(request.Body)
		if err != nil {
			return invalid(fmt.Errorf("the body is not gzip: %w", err))
		}
		request.Body = http.MaxBytesReader(c.Response(), unpacked, limit)
		return nil
	default:
		return problem(http.StatusUnsupportedMediaType, "the body's encoding is %q, not gzip or none", encoding)
	}
}

// readBody appends the whole body to a buffer.
func (c *call) readBody(buffer []byte) ([]byte, error) {
	const trusted = 4 << 20 // of a length that is only claimed
	body := bytes.NewBuffer(buffer)
	body.Grow(int(min(max(c.Request().ContentLength, 0), trusted)) + bytes.MinRead)
	_, err := body.ReadFrom(c.Request().Body)
	return body.Bytes(), invalid(err)
}

func (c *call) ctx() context.Context { return c.Request().Context() }

// state returns the one snapshot from which the request is answered.
func (c *call) state() *monitor.State {
	if c.snapshot == nil {
		c.snapshot = c.monitor.State()
	}
	return c.snapshot
}

// apply makes a change, and blames the request if it is refused.
func (c *call) apply(command monitor.Command) (monitor.Outcome, error) {
	outcome, err := c.monitor.Apply(c.ctx(), command)
	for _, warning := range outcome.Warnings() {
		c.Response().Header().Add(WarningHeader, url.PathEscape(warning))
	}
	return outcome, invalid(err)
}

// bind fills in a parameters struct. A parameter that the route does not have is
// refused, since ignoring a misspelt filter would give a wrong answer.
func (c *call) bind(parameters any) error {
	var known []string
	target := reflect.ValueOf(parameters).Elem()
	for _, field := range reflect.VisibleFields(target.Type()) {
		var err error
		switch into, query, param := target.FieldByIndex(field.Index), field.Tag.Get("query"), field.Tag.Get("param"); {
		case query != "" && field.Tag.Get("required") != "" && c.QueryParam(query) == "":
			err = fmt.Errorf("the parameter %s is missing", query)
		case query != "" && into.Kind() == reflect.Slice:
			known = append(known, query)
			into.Set(reflect.ValueOf(c.QueryParams()[query]))
		case query != "":
			known, err = append(known, query), setParameter(into, query, c.QueryParam(query))
		case param != "":
			err = setParameter(into, param, c.pathParameter(param))
		case field.Name == "Body":
			if into.Kind() != reflect.Pointer || c.Request().ContentLength != 0 { // a pointer is optional
				err = c.decode(into.Addr().Interface())
			}
		}
		if err != nil {
			return invalid(err)
		}
	}
	_, lenient := parameters.(interface{ ignoresOthers() })
	for name := range c.QueryParams() {
		if !lenient && !slices.Contains(known, name) {
			return invalid(fmt.Errorf("this route has no parameter %q%s", name, suggest.Hint(name, known)))
		}
	}
	return nil
}

// pathParameter undoes the escapes that Echo leaves when the path has an escaped slash.
func (c *call) pathParameter(name string) string {
	if name == restOfPath {
		name = "*"
	}
	if text, err := url.PathUnescape(c.Param(name)); err == nil && c.Request().URL.RawPath != "" {
		return text
	}
	return c.Param(name)
}

func setParameter(into reflect.Value, name, text string) (err error) {
	if text == "" {
		return nil
	}
	switch target := into.Addr().Interface().(type) {
	case *string:
		*target = text
	case *int:
		if *target, err = strconv.Atoi(text); err != nil || *target < 0 {
			return fmt.Errorf("%s is %q, not a whole number", name, text)
		}
	case *bool:
		if *target, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("%s is %q, not true or false", name, text)
		}
	}
	return nil
}

func (c *call) decode(body any) error {
	text, err := c.readBody(nil)
	if err != nil {
		return err
	}
	if tooDense(text) {
		return errors.New("the JSON body has too many values for its size: are its rows empty? If not, send it in parts")
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	switch err := decoder.Decode(body); {
	case errors.Is(err, io.EOF):
		return errors.New("the request needs a JSON body")
	case err != nil:
		return fmt.Errorf("the JSON body is not what this route takes: %w", err)
	case decoder.More():
		return errors.New("the body goes on after its JSON value")
	}
	return nil
}

// period is the parameters that limit an answer to a stretch of time.
type period struct {
	From string `query:"from" doc:"A time literal such as 2020-01-22 or 2020-01-22T14:00:00Z, or a Unix time."`
	To   string `query:"to" doc:"A time literal or a Unix time. A year, month or date runs through that period."`
}

// plusless restores the + of an offset, which an unescaped URL turns into a space.
func plusless(literal string) string {
	if i := len(literal) - len(" 00:00"); i > len("2006-01-02T") && literal[i] == ' ' {
		return literal[:i] + "+" + literal[i+1:]
	}
	return strings.TrimSpace(literal)
}

// literal turns a time parameter, which may be a Unix time, into a time literal.
func (c *call) literal(text string) string {
	const fewestDigits = 9 // with fewer it may be a year
	text = plusless(text)
	whole, _, _ := strings.Cut(text, ".")
	if len(whole) < fewestDigits || strings.Trim(whole, "0123456789") != "" {
		return text
	}
	t, err := stamp.Parse(text, c.state().Calendar.Zone)
	if err != nil {
		return text // for the calendar to refuse
	}
	return t.Time().Format(time.RFC3339Nano)
}

func (c *call) during(p period) (allen.Interval, error) {
	during, err := c.state().Calendar.Between(c.literal(p.From), c.literal(p.To))
	return during, invalid(err)
}

// instant reads a time literal, where an empty one is the present.
func (c *call) instant(literal string) (allen.Instant, error) {
	if literal == "" {
		return c.state().Calendar.Now, nil
	}
	t, err := c.state().Calendar.Start(c.literal(literal))
	return t, invalid(err)
}

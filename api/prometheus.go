package api

import (
	"fmt"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/internal/prometheus"
)

const (
	prometheusV1 = "/prometheus/api/v1"
	formType     = "application/x-www-form-urlencoded"
)

func forPrometheus(path string) bool { return strings.HasPrefix(path, "/prometheus/") }

// Prometheus ignores the parameters that it does not have, and its clients count on that.
type (
	instantParameters struct {
		prometheus.InstantQuery
		foreignParameters
	}
	rangeParameters struct {
		prometheus.RangeQuery
		foreignParameters
	}
	searchParameters struct {
		prometheus.Search
		foreignParameters
	}
	labelParameters struct {
		Name string `param:"name" doc:"A label, such as sensor."`
		searchParameters
	}
	metadataParameters struct {
		Metric string `query:"metric" doc:"By default all."`
		Limit  int    `query:"limit" doc:"The most to give; a warning says if there were more."`
		foreignParameters
	}
)

func prometheusRoutes() []route {
	get := http.MethodGet
	instant := newRoute(get, prometheusV1+"/query", "Evaluates PromQL at one time", func(c *call, p instantParameters) (written, error) {
		return written{}, c.promql.Instant(c.ctx(), c.state(), p.InstantQuery, c.resultSender(p.Format))
	})
	ranged := newRoute(get, prometheusV1+"/query_range", "Evaluates PromQL at each step of a period", func(c *call, p rangeParameters) (written, error) {
		return written{}, c.promql.Range(c.ctx(), c.state(), p.RangeQuery, c.resultSender(p.Format))
	})
	series := newRoute(get, prometheusV1+"/series", "Lists the series that match", func(c *call, p searchParameters) (prometheus.Answer, error) {
		return c.promql.Series(c.ctx(), c.state(), p.Search)
	})
	names := newRoute(get, prometheusV1+"/labels", "Lists the names of labels", func(c *call, p searchParameters) (prometheus.Answer, error) {
		return c.promql.LabelNames(c.ctx(), c.state(), p.Search)
	})
	values := newRoute(get, prometheusV1+"/label/:name/values", "Lists the values of a label", func(c *call, p labelParameters) (prometheus.Answer, error) {
		return c.promql.LabelValues(c.ctx(), c.state(), p.Name, p.Search)
	})
	metadata := newRoute(get, prometheusV1+"/metadata", "Describes the metrics", func(c *call, p metadataParameters) (prometheus.Answer, error) {
		return prometheus.Metadata(c.state(), p.Metric, p.Limit), nil
	})
	constant := func(path, summary string, data any) route {
		return newRoute(get, prometheusV1+path, summary, func(*call, struct{ foreignParameters }) (prometheus.Answer, error) {
			return prometheus.Success(data), nil
		})
	}
	build := object{"application": "sntgraph", "version": prometheus.Version, "goVersion": runtime.Version()}
	return slices.Concat(
		instant.gives(jsonType, prometheus.Answer{}).gives(csvType, nil).andAsForm(prometheus.InstantQuery{}),
		ranged.gives(jsonType, prometheus.Answer{}).gives(csvType, nil).andAsForm(prometheus.RangeQuery{}),
		series.andAsForm(prometheus.Search{}),
		names.andAsForm(prometheus.Search{}),
		constant("/query_exemplars", "Tells Grafana that there are no exemplars", []object{}).andAsForm(prometheus.InstantQuery{}),
		[]route{
			values, metadata,
			constant("/status/buildinfo", "Gives the version of Prometheus whose engine answers", build),
			constant("/rules", "Tells Grafana that there are no Prometheus rules", object{"groups": []object{}}),
		},
	)
}

// andAsForm returns a GET route and a POST that also takes its parameters from a form.
func (r route) andAsForm(example any) []route {
	post := r.takes(formType, example)
	post.method, post.summary = http.MethodPost, "The same, from a form"
	get := r
	get.handle = func(c *call) error {
		// Echo would drop what it cannot read, such as a time, and so change the question.
		if _, err := url.ParseQuery(c.QueryString()); err != nil {
			return invalid(fmt.Errorf("the parameters cannot be read: %w", err))
		}
		return r.handle(c)
	}
	post.handle = func(c *call) error {
		request := c.Request()
		if given := request.Header.Get("Content-Type"); given != "" && !strings.HasPrefix(strings.ToLower(given), formType) {
			return problem(http.StatusUnsupportedMediaType, "the body is %s, not %s", given, formType)
		}
		body, err := c.readBody(nil)
		if err != nil {
			return err
		}
		request.URL.RawQuery = string(body) + "&" + request.URL.RawQuery
		return get.handle(c)
	}
	return []route{get, post}
}

// resultSender writes the result of a query in PromQL.
func (c *call) resultSender(format string) func(*prometheus.Result) error {
	return func(result *prometheus.Result) error {
		header := c.Response().Header()
		for _, warning := range result.Warnings {
			header.Add(WarningHeader, url.PathEscape(warning))
		}
		if reason := StaleReason(header); reason != "" {
			result.Warnings = append(result.Warnings, reason)
		}
		if format == "csv" {
			header.Set("Content-Type", csvType)
			return result.WriteCSV(c.Response())
		}
		header.Set("Content-Type", jsonType)
		return result.WriteJSON(c.Response())
	}
}

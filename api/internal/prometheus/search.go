package prometheus

import (
	"context"
	"maps"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// Answer is the body of a success.
type Answer struct {
	Status   string   `json:"status"`
	Data     any      `json:"data"`
	Warnings []string `json:"warnings,omitempty"`
	Infos    []string `json:"infos,omitempty"`
}

// Success returns the answer with some data.
func Success(data any) Answer { return Answer{Status: "success", Data: data} }

func listing[T any](all []T, limit int) Answer {
	var warnings []string
	answer := Success(append([]T{}, truncate(all, limit, &warnings)...))
	answer.Warnings = warnings
	return answer
}

func (p Period) interval() (allen.Interval, error) {
	during := allen.Always()
	if p.Start != "" {
		start, err := parseTime("start", p.Start)
		if err != nil {
			return during, err
		}
		during.Start = allen.At(start)
	}
	if p.End != "" {
		end, err := parseTime("end", p.End)
		if err != nil {
			return during, err
		}
		during.End = allen.At(end) + 1
	}
	if during.Empty() {
		return during, badRequest("the end is before the start")
	}
	return during, nil
}

// distinct returns what keys makes of the series that a search finds, each with one such series.
func (e *Engine) distinct(ctx context.Context, state *monitor.State, s Search, keys func(labels.Labels) []string) (map[string]labels.Labels, error) {
	during, err := s.interval()
	if err != nil {
		return nil, err
	}
	selectors, err := e.parser.ParseMetricSelectors(s.Match)
	if err != nil {
		return nil, badRequest("match[]: %v", err)
	}
	if len(selectors) == 0 {
		selectors = append(selectors, nil) // which matches all
	}
	ctx, cancel := context.WithTimeout(ctx, e.timeout)
	defer cancel()
	found, c, memory := map[string]labels.Labels{}, newCatalogue(state), budget{bytes: e.memory}
	for _, matchers := range selectors {
		err := c.each(ctx, matchers, during, func(s *series) error {
			before := len(found)
			for _, key := range keys(s.labels) {
				found[key] = s.labels
			}
			return memory.spend(ctx, (len(found)-before)*seriesBytes)
		})
		if err != nil {
			return nil, failed(ctx, err)
		}
	}
	return found, nil
}

// Series lists the labels of each that matches.
func (e *Engine) Series(ctx context.Context, state *monitor.State, s Search) (Answer, error) {
	if len(s.Match) == 0 {
		return Answer{}, badRequest("the parameter match[] is missing")
	}
	found, err := e.distinct(ctx, state, s, func(l labels.Labels) []string { return []string{l.String()} })
	return listing(slices.SortedFunc(maps.Values(found), labels.Compare), s.Limit), err
}

// LabelNames lists those of the series that match.
func (e *Engine) LabelNames(ctx context.Context, state *monitor.State, s Search) (Answer, error) {
	found, err := e.distinct(ctx, state, s, func(all labels.Labels) (names []string) {
		all.Range(func(l labels.Label) { names = append(names, l.Name) })
		return names
	})
	return listing(slices.Sorted(maps.Keys(found)), s.Limit), err
}

// LabelValues lists those that one label has in the series that match.
func (e *Engine) LabelValues(ctx context.Context, state *monitor.State, name string, s Search) (Answer, error) {
	found, err := e.distinct(ctx, state, s, func(l labels.Labels) []string { return []string{l.Get(name)} })
	delete(found, "")
	return listing(slices.Sorted(maps.Keys(found)), s.Limit), err
}

type description struct {
	Type string `json:"type"`
	Help string `json:"help"`
	Unit string `json:"unit"`
}

// Metadata describes one metric, or all if none is named.
func Metadata(state *monitor.State, only string, limit int) Answer {
	c := newCatalogue(state)
	names := slices.DeleteFunc(c.names(), func(name string) bool { return only != "" && name != only })
	described := map[string][]description{}
	answer := Success(described)
	for _, name := range truncate(names, limit, &answer.Warnings) {
		m := c.metrics[name]
		d := description{Type: "gauge", Help: m.help}
		if m.hasUnit {
			d.Unit = state.Model.Variables[m.variable].Unit
		}
		described[name] = []description{d}
	}
	return answer
}

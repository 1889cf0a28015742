package poll

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// service is a source behind a URL.
type service struct {
	*poll
	servers    *servers
	queries    []*query
	introduced bool // the store knows which sensors are heard through it
	turns      int
}

// query is one request of each round.
type query struct {
	sensor     string // if the URL names one
	sensors    []string
	validators validators
	turn       int  // when it was last made
	understood bool // some answer has been read
	err        error
	warnings   []string
}

func newService(p *poll, servers *servers) *service {
	s := &service{poll: p, servers: servers}
	if !template(p.settings.URL).has("sensor") {
		s.queries = []*query{{sensors: p.settings.Served()}}
		return s
	}
	for _, id := range p.settings.Served() {
		s.queries = append(s.queries, &query{sensor: id, sensors: []string{id}})
	}
	return s
}

func (q *query) about(text string) string {
	if q.sensor == "" {
		return text
	}
	return q.sensor + ": " + text
}

func (s *service) round(ctx context.Context) (warnings []string, err error) {
	if !s.introduced {
		if err := s.keep(ctx, Delivery{Sensors: s.settings.Served()}); err != nil {
			return nil, err
		}
		s.introduced = true
	}
	if err := s.askAll(ctx); err != nil {
		return nil, err
	}
	var failed []*query
	for _, q := range s.queries {
		if q.err != nil {
			failed = append(failed, q)
			warnings = append(warnings, q.about(q.err.Error()))
		}
	}
	if 2*len(failed) > len(s.queries) {
		return nil, errors.New(warnings[0])
	}
	for _, q := range s.queries {
		for _, warning := range q.warnings {
			warnings = append(warnings, q.about(warning))
		}
	}
	return warnings, nil
}

// askAll makes each request, unless the server turns out to be down or asks for a
// pause. Those that worked go first, and of them the longest unasked, so none starves.
func (s *service) askAll(ctx context.Context) (halt error) {
	const enoughFailures = 5
	rank := func(q *query) int {
		if q.err != nil {
			return s.turns + q.turn
		}
		return q.turn
	}
	order := slices.SortedStableFunc(slices.Values(s.queries), func(a, b *query) int { return cmp.Compare(rank(a), rank(b)) })
	var (
		workers        errgroup.Group
		mu             sync.Mutex // guards halt, the counts and s.turns
		worked, failed int
	)
	workers.SetLimit(atOnce)
	for _, q := range order {
		workers.Go(func() error {
			mu.Lock()
			halted := halt != nil
			mu.Unlock()
			if halted {
				return nil
			}
			err := s.ask(ctx, q)
			mu.Lock()
			defer mu.Unlock()
			if _, isOurs := errors.AsType[*unstored](err); isOurs || asksForPause(err) || ctx.Err() != nil {
				halt = cmp.Or(halt, err)
				return nil
			}
			s.turns++
			q.turn, q.err = s.turns, err
			if err == nil {
				worked++
				return nil
			}
			failed++
			if worked == 0 && failed == enoughFailures {
				halt = errors.New(q.about(err.Error()))
			}
			return nil
		})
	}
	_ = workers.Wait() // none fails
	return halt
}

func (s *service) ask(ctx context.Context, q *query) error {
	now := s.Now()
	since, cut := s.since(q.sensors, now)
	u, err := s.address(q, since, now)
	if err != nil {
		return err
	}
	a, err := s.fetch(ctx, u, q.sensor, q.validators)
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(a.readings, batchSize) {
		if err := s.keep(ctx, Delivery{Readings: batch}); err != nil {
			return err
		}
	}
	q.validators = a.validators
	if a.report.Format != "" {
		q.warnings, q.understood = a.report.Warnings, true
	} else if a.doubt != "" && !q.understood {
		q.warnings = []string{"no readings yet: " + a.doubt}
	}
	if cut && len(a.readings) > 0 {
		gap := "nothing before " + timeForms[""](since) + " was asked for, so there may be a gap: import it, or raise catch_up"
		q.warnings = append(slices.Clip(a.report.Warnings), gap)
	}
	return nil
}

func (s *service) address(q *query, since, now time.Time) (*url.URL, error) {
	options, err := s.settings.options("")
	if err != nil {
		return nil, err
	}
	zone := cmp.Or(options.Zone, time.UTC)
	return template(s.settings.URL).fill(q.sensors, since.In(zone), now.In(zone))
}

// since returns from when the sensor that is furthest behind needs readings, and whether catch_up cut that short.
func (s *service) since(sensors []string, now time.Time) (since time.Time, cut bool) {
	if !template(s.settings.URL).has("since") {
		return now, false
	}
	since = now
	earliest := now.Add(-cmp.Or(s.settings.CatchUp, defaultCatchUp).Std())
	for _, sensor := range sensors {
		from := s.firstSince(now)
		if latest := s.Store.Latest(sensor, s.settings.Variable); len(latest) > 0 {
			from = slices.MinFunc(latest, time.Time.Compare)
			cut = cut || from.Before(earliest)
			from = from.Add(-s.settings.Overlap.Std())
			if from.Before(earliest) {
				from = earliest
			}
		}
		if from.Before(since) {
			since = from
		}
	}
	return since, cut
}

func (s *service) firstSince(now time.Time) time.Time {
	return now.Add(-cmp.Or(s.settings.History, defaultHistory).Std())
}

func (s *service) try(ctx context.Context, only string, show func(Trial)) error {
	if only != "" && !slices.Contains(s.settings.Served(), only) {
		return fmt.Errorf("%q is not one of its sensors", only)
	}
	for _, q := range s.queries {
		if only != "" && !slices.Contains(q.sensors, only) {
			continue
		}
		u, err := s.address(q, s.firstSince(s.Now()), s.Now())
		if err != nil {
			return err
		}
		a, err := s.fetch(ctx, u, q.sensor, validators{})
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		trial := newTrial(q.sensor, a.report, err)
		trial.Readings, trial.Pages = len(a.readings), a.pages
		trial.Report = cmp.Or(trial.Report, a.doubt)
		show(trial)
		if asksForPause(err) {
			break
		}
	}
	return nil
}

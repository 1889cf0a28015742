package sensors

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Period gives a scale other settings for the readings of some time. Where
// several give one setting, the last listed wins.
type Period struct {
	// From and To leave it open if they are nil.
	From *allen.Instant `json:"from,omitempty"`
	To   *allen.Instant `json:"to,omitempty"`
	// Months, if any, are the only ones in which it applies, in Zone.
	Months []int  `json:"months,omitempty"`
	Zone   string `json:"zone,omitempty"`
	Changes
}

// Changes are those of a scale's settings that can differ by time. Nil changes nothing.
type Changes struct {
	Bounds     *[]float64      `json:"bounds,omitempty"`
	Hysteresis *float64        `json:"hysteresis,omitempty"`
	Hold       *allen.Duration `json:"hold,omitempty"`
	Median     *int            `json:"median,omitempty"`
	Missing    *[]float64      `json:"missing,omitempty"`
	Factor     *float64        `json:"scale,omitempty"`
	Offset     *float64        `json:"offset,omitempty"`
	Range      *[]float64      `json:"range,omitempty"`
	Overdue    *Limit          `json:"overdue,omitempty"`
	Stuck      *Limit          `json:"stuck,omitempty"`
	Retired    *bool           `json:"retired,omitempty"`
}

func change[T any](setting, to *T) {
	if to != nil {
		*setting = *to
	}
}

func (c *Changes) apply(s *Scale) {
	change(&s.Bounds, c.Bounds)
	change(&s.Hysteresis, c.Hysteresis)
	change(&s.Hold, c.Hold)
	change(&s.Median, c.Median)
	change(&s.Missing, c.Missing)
	change(&s.Offset, c.Offset)
	change(&s.Range, c.Range)
	change(&s.Overdue, c.Overdue)
	change(&s.Stuck, c.Stuck)
	change(&s.Retired, c.Retired)
	s.Factor = cmp.Or(c.Factor, s.Factor)
}

// mostPeriods lets a set of them be the bits of a number.
const mostPeriods = 64

var zones sync.Map // by name, since loading one reads a file

func location(name string) *time.Location {
	zone, loaded := zones.Load(name)
	if !loaded {
		found, _ := time.LoadLocation(name) // validated
		zone, _ = zones.LoadOrStore(name, cmp.Or(found, time.UTC))
	}
	return zone.(*time.Location)
}

func (p *Period) month(t allen.Instant) int {
	return int(t.Time().In(location(p.Zone)).Month())
}

func (p *Period) spans(t allen.Instant) bool {
	return (p.From == nil || *p.From <= t) && (p.To == nil || t < *p.To)
}

// periodsAt returns the set of those that apply to a reading.
func (s *Scale) periodsAt(t allen.Instant) (set uint64) {
	for i := range s.Periods {
		if p := &s.Periods[i]; p.spans(t) && (len(p.Months) == 0 || slices.Contains(p.Months, p.month(t))) {
			set |= 1 << i
		}
	}
	return set
}

// periodSets returns each set that can apply at once, and perhaps some that cannot.
func (s *Scale) periodSets() []uint64 {
	starts := []allen.Instant{allen.Beginning}
	for _, p := range s.Periods {
		starts = append(starts, *cmp.Or(p.From, &starts[0]), *cmp.Or(p.To, &starts[0]))
	}
	var sets []uint64
	for _, t := range starts {
		for month := 1; month <= 12; month++ {
			var set uint64
			for i, p := range s.Periods {
				if p.spans(t) && (len(p.Months) == 0 || slices.Contains(p.Months, month)) {
					set |= 1 << i
				}
			}
			sets = append(sets, set)
		}
	}
	slices.Sort(sets)
	return slices.Compact(sets)
}

func (s *Scale) with(set uint64) Scale {
	changed := *s
	changed.Periods = nil
	for i := range s.Periods {
		if set&(1<<i) != 0 {
			s.Periods[i].apply(&changed)
		}
	}
	return changed
}

// At returns the settings for a reading of some time.
func (s Scale) At(t allen.Instant) Scale { return s.with(s.periodsAt(t)) }

// Plausible reports whether a value, once calibrated, counts as sent.
func (s Scale) Plausible(p sngraph.Point) bool { return s.at(p.Time).plausible(p.Value) }

// at is At, but copies nothing where there are no periods.
func (s *Scale) at(t allen.Instant) *Scale {
	if len(s.Periods) == 0 {
		return s
	}
	return new(s.At(t))
}

// Widest returns the scale with the longest hold, median and overdue of any time.
func (s Scale) Widest() Scale {
	if len(s.Periods) == 0 {
		return s
	}
	widest, overdue := s, allen.Duration(0)
	for _, set := range s.periodSets() {
		then := s.with(set)
		widest.Hold, widest.Median = max(widest.Hold, then.Hold), max(widest.Median, then.Median)
		if then.OverdueAfter() != allen.Endless {
			overdue = max(overdue, then.OverdueAfter())
		}
	}
	widest.Overdue = cmp.Or(Limit(overdue), off)
	return widest
}

// asSent reports whether every value is the number that was sent.
func (s *Scale) asSent() bool {
	calibrates := func(p Period) bool { return p.Missing != nil || p.Factor != nil || p.Offset != nil }
	return s.identity() && !slices.ContainsFunc(s.Periods, calibrates)
}

func (s *Scale) validatePeriods() error {
	if len(s.Periods) > mostPeriods {
		return fmt.Errorf("there are %d periods, and the most is %d", len(s.Periods), mostPeriods)
	}
	for i := range s.Periods {
		if err := s.Periods[i].validate(s); err != nil {
			return fmt.Errorf("period %d: %w", i+1, err)
		}
	}
	return nil
}

func (p *Period) validate(s *Scale) error {
	_, zoneErr := time.LoadLocation(p.Zone)
	switch {
	case p.From == nil && p.To == nil && len(p.Months) == 0:
		return errors.New("it needs from, to or months")
	case p.From != nil && p.To != nil && *p.To <= *p.From:
		return errors.New("it must end after it starts")
	case slices.ContainsFunc(p.Months, func(month int) bool { return month < 1 || month > 12 }):
		return errors.New("months are numbers from 1 to 12")
	case len(p.Months) > 0 && slices.ContainsFunc(s.Periods, func(q Period) bool { return len(q.Months) > 0 && q.Zone != p.Zone }):
		return errors.New("all months must be in one zone")
	case p.Hold != nil && (*p.Hold == 0 || s.Hold == 0):
		return errors.New("it can change a hold, but not give or take away one")
	}
	changed := s.with(0)
	p.apply(&changed)
	return cmp.Or(zoneErr, changed.Validate())
}

package report

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/texttable"
)

const unknown = "–"

// clock writes times in the configured zone. It adds the year, or the zone's name,
// to any that differs in that from the start of the incident.
type clock struct {
	start   time.Time
	seconds bool
}

func (s *study) clock() clock {
	span := s.span()
	return clock{start: span.Start.Time().In(s.snapshot.Calendar.Zone), seconds: span.Duration() < 20*allen.Minute}
}

func (c clock) local(t allen.Instant) time.Time { return t.Time().In(c.start.Location()) }

func (c clock) timeOfDay() string {
	if c.seconds {
		return "15:04:05"
	}
	return "15:04"
}

func (c clock) brief(t allen.Instant) string {
	if t.Open() {
		return unknown
	}
	local, layout := c.local(t), "2 Jan "
	if local.Year() != c.start.Year() {
		layout += "2006 "
	}
	layout += c.timeOfDay()
	if local.Format("MST") != c.start.Format("MST") {
		layout += " MST"
	}
	return local.Format(layout)
}

func (c clock) full(t allen.Instant) string {
	if t.Open() {
		return "an unknown time"
	}
	return c.local(t).Format("Mon 2 Jan 2006 " + c.timeOfDay() + " MST")
}

func (c clock) date(t allen.Instant) string { return c.local(t).Format("2 Jan 2006") }

// length writes a duration to the minute, or a short one to the second.
func length(d allen.Duration) string {
	if d == allen.Endless {
		return unknown
	}
	unit := time.Minute
	if d.Std().Abs() < 10*time.Minute {
		unit = time.Second
	}
	return strings.Replace(allen.Duration(d.Std().Round(unit).Milliseconds()).String(), "-", "−", 1)
}

// number leaves out the binary noise of arithmetic.
func number(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 9, 64), 64)
	text := strconv.FormatFloat(rounded, 'f', -1, 64)
	if len(text) > 14 {
		text = strconv.FormatFloat(rounded, 'g', 6, 64)
	}
	return strings.Replace(text, "-", "−", 1)
}

func signed(value float64) string {
	if value > 0 {
		return "+" + number(value)
	}
	return number(value)
}

func (p *place) amount(value float64) string { return strings.TrimSpace(number(value) + " " + p.Unit) }

// noPeak says why a place has none.
func (p *place) noPeak() string {
	switch {
	case !p.measured:
		return "no longer configured"
	case p.expired:
		return "readings expired"
	}
	return "no readings"
}

// remark says what should be known before a place's numbers are trusted.
func (p *place) remark() string {
	var remarks []string
	if p.Peak == nil {
		remarks = append(remarks, p.noPeak())
	}
	if p.Peak != nil && p.gaps {
		remarks = append(remarks, "silent for a time, so the peak may have been missed")
	}
	if p.until == allen.Beginning {
		remarks = append(remarks, "no longer among the incident's episodes")
	}
	if p.standing.unknown > 0 {
		remarks = append(remarks, fmt.Sprintf("not ranked against %s whose readings are gone", texttable.Count(p.standing.unknown, "earlier incident")))
	}
	return strings.Join(remarks, "; ")
}

func clipped(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}

// rough writes three significant digits.
func rough(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	return number(rounded)
}

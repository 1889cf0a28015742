package report

import (
	"context"
	_ "embed" // for the template
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// Policy is the page's content security policy. The page states it too, for when it is a file.
const Policy = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"

// The most that a page shows.
const (
	mostPlaces      = 60
	mostHydrographs = 24
	mostRows        = 100 // of travel times, and of arrivals
	mostDeliveries  = 200
)

//go:embed page.html
var pageText string

var pageTemplate = sync.OnceValue(func() *template.Template { return template.Must(template.New("page").Parse(pageText)) })

// page is all that the template shows, already in words.
type page struct {
	Policy, Title, Subtitle string
	Warning                 string
	Facts                   [][2]string
	Omitted                 string

	Picture     spaceTime
	ChartsTitle string
	ChartsNote  string
	Charts      []hydrograph
	Sections    []section
	Notes       []note
	Footer      string
}

// section is a heading, what is to be said under it, and a table if there are rows.
type section struct {
	ID, Title string
	Says      []string
	Columns   []string
	Rows      [][]cell
}

type cell struct {
	Text, Aside  string
	Wraps, Marks bool // it may be long; it stands out
}

func (s *section) say(format string, args ...any) {
	s.Says = append(s.Says, fmt.Sprintf(format, args...))
}

// limit keeps the first rows, and says so.
func (s *section) limit(most int) {
	if len(s.Rows) > most {
		s.say("Only the first %d of %s are shown.", most, texttable.Count(len(s.Rows), "row"))
		s.Rows = s.Rows[:most]
	}
}

type note struct{ At, By, Text string }

// WritePage writes an incident's report as HTML.
func WritePage(ctx context.Context, out io.Writer, source Source, incident *flowpaths.Incident) error {
	s, err := newStudy(ctx, source, incident)
	if err != nil {
		return err
	}
	shown := choose(s.places, mostPlaces)
	charted := choose(shown, mostHydrographs)
	if err := s.rank(ctx, shown); err != nil {
		return err
	}
	c := s.clock()
	p := s.heading(c, shown)
	p.Picture = s.spaceTime(c, shown)
	hindcasts, err := s.hindcasts(ctx, charted)
	if err != nil {
		return err
	}
	for _, place := range charted {
		chart, err := s.hydrograph(c, place, hindcasts.made[place])
		if err != nil {
			return err
		}
		p.Charts = append(p.Charts, chart)
	}
	p.ChartsTitle, p.ChartsNote = "Readings of "+s.Variable, s.chartsNote(c, charted)
	readings, err := s.readingsSection(c, charted, hindcasts)
	if err != nil {
		return err
	}
	told, err := s.toldSection(c)
	if err != nil {
		return err
	}
	p.Sections = []section{s.peaksSection(c, shown), s.travelSection(shown), s.arrivalsSection(c), readings, told}
	notes, err := source.State.Notes(incident.ID)
	if err != nil {
		return err
	}
	for _, n := range notes {
		p.Notes = append(p.Notes, note{At: c.full(n.At), By: n.By, Text: n.Text})
	}
	return pageTemplate().Execute(out, p)
}

func (s *study) heading(c clock, shown []*place) page {
	p := page{
		Policy:   Policy,
		Title:    "Event report: " + s.ID,
		Subtitle: fmt.Sprintf("The rule %s on %s. Times are in %s.", s.Rule, s.Variable, c.start.Location()),
		Warning:  s.warning(c),
		Footer:   fmt.Sprintf("Written by sntgraph on %s, from revision %d of %s and the readings and configuration stored at the time of writing.", c.full(s.now), s.Revision, s.ID),
	}
	fact := func(name, format string, args ...any) {
		p.Facts = append(p.Facts, [2]string{name, fmt.Sprintf(format, args...)})
	}
	began := c.full(s.Start)
	if len(s.Steps) > 0 && s.byID[s.Steps[0].Sensor] != nil {
		began += ", at " + s.byID[s.Steps[0].Sensor].Name
	}
	fact("Began", "%s", began)
	switch {
	case s.Status == flowpaths.Open:
		fact("Lasted", "%s so far", length(s.now.Sub(s.Start)))
	case s.End <= s.ResolvedAt:
		fact("Last episode ended", "%s, after %s", c.full(s.End), length(s.End.Sub(s.Start)))
	}
	if s.Reason == flowpaths.Recovered {
		fact("Resolved", "%s, when every sensor had recovered", c.full(s.ResolvedAt))
	}
	fact("Reached", "%s, with the severity %s", texttable.Count(len(s.places), "sensor"), s.Severity)
	if len(shown) == 0 {
		return p
	}
	if worst := slices.MinFunc(shown, worseFirst); worst.Peak != nil && worst.PeakBound != nil && worst.PeakDepth > 0 {
		fact("Worst peak for its bound", "%s: %s on %s, where %s begins at %s", worst.Name, worst.amount(*worst.Peak), c.brief(*worst.PeakTime), worst.PeakCategory, worst.amount(*worst.PeakBound))
	}
	compared, records := 0, 0
	for _, place := range shown {
		if place.Peak != nil && place.standing.known > 0 {
			compared++
		}
		if place.setsRecord() {
			records++
		}
	}
	if compared > 0 {
		fact("Records", "Worse than every known peak of an earlier incident at %d of the %s ranked below", records, texttable.Count(compared, "sensor"))
	}
	if len(shown) < len(s.places) {
		p.Omitted = fmt.Sprintf("This page shows %d of the %s: the %d worst, and others spread along the way. The report's CSV has them all.",
			len(shown), texttable.Count(len(s.places), "sensor"), mostPlaces/2)
	}
	return p
}

func (p *place) setsRecord() bool {
	return p.Peak != nil && p.standing.known > 0 && p.standing.worse+p.standing.equal == 0
}

// warning says why the report is not that of an incident which ran its course.
func (s *study) warning(c clock) string {
	switch {
	case s.Status == flowpaths.Open:
		return fmt.Sprintf("This incident is still open. Its figures are those of %s.", c.full(s.now))
	case s.Reason == flowpaths.Merged:
		return fmt.Sprintf("This incident was merged into %s on %s. That one's report has the whole event.", s.MergedInto, c.full(s.ResolvedAt))
	case s.Reason == flowpaths.Retracted:
		return fmt.Sprintf("This incident was retracted on %s, after a change to the readings or the configuration. Its episodes are as they were then; readings and categories are as they are now.", c.full(s.ResolvedAt))
	case s.Reason == flowpaths.NoData:
		return fmt.Sprintf("This incident was closed on %s for lack of data: not every sensor was seen to recover.", c.full(s.ResolvedAt))
	}
	return ""
}

func (s *study) chartsNote(c clock, charted []*place) string {
	text := "Each has its own scale. Dashed lines are the sensor's bounds, shading its episodes, and ◆ its peak. A blue line and band are a forecast and its 80% range, as far as they fit."
	if len(charted) < len(s.places) {
		text += fmt.Sprintf(" These are %d of the %s: the worst, and others spread along the way.", len(charted), texttable.Count(len(s.places), "sensor"))
	}
	if s.expired(s.window().Start) {
		text += fmt.Sprintf(" Readings from before %s have expired.", c.full(s.snapshot.Segments.Horizon()))
	}
	return text
}

func (s *study) peaksSection(c clock, shown []*place) section {
	t := section{ID: "peaks", Title: "Peaks", Columns: []string{"Sensor", "Reached", "Lasted", "Peak", "At", "Past bound", "Rank", "Earlier worst"}}
	t.say("“Lasted” adds up the sensor's episodes that are part of this incident.")
	if len(s.earlier) == 0 {
		t.say("No earlier incident of this rule is on record, so there is nothing to rank the peaks against.")
	} else {
		t.say("A peak is ranked among that sensor's in this incident and the earlier ones that reached it; 1 is the worst, and = a tie. The rule has %s, from %s on.",
			texttable.Count(len(s.earlier), "earlier incident"), c.full(s.earlier[len(s.earlier)-1].Start))
	}
	if slices.ContainsFunc(shown, func(p *place) bool { return p.Low }) {
		t.say("Where low values are the bad ones, the peak is the lowest reading.")
	}
	if slices.ContainsFunc(shown, func(p *place) bool { return p.scale.Median > 1 }) {
		t.say("Peaks leave out the spikes that the configured median removes.")
	}
	for _, p := range shown {
		peak, at, past, rank, record := cell{Text: unknown}, cell{Text: unknown}, cell{Text: unknown}, cell{Text: unknown}, cell{Text: unknown}
		if p.Peak != nil {
			peak, at = cell{Text: p.amount(*p.Peak), Aside: p.PeakCategory}, cell{Text: c.brief(*p.PeakTime)}
		}
		if p.Peak != nil && p.PeakBound != nil && p.PeakDepth > 0 {
			past.Text = signed(*p.Peak - *p.PeakBound)
		}
		if p.Peak != nil && p.standing.known > 0 {
			rank = cell{Text: p.standing.String(), Marks: p.setsRecord()}
		}
		if p.standing.known > 0 {
			record = cell{Text: p.amount(p.standing.record.Value), Aside: c.date(p.standing.record.Time)}
		}
		lasted := cell{Text: length(p.lasted)}
		if p.until == allen.Forever {
			lasted.Aside = "so far"
		}
		t.Rows = append(t.Rows, []cell{p.cell(), {Text: c.brief(p.Since)}, lasted, peak, at, past, rank, record})
	}
	return t
}

func (s standing) String() string {
	if s.equal > 0 {
		return fmt.Sprintf("=%d of %d", s.worse+1, s.known+1)
	}
	return fmt.Sprintf("%d of %d", s.worse+1, s.known+1)
}

func (p *place) cell() cell {
	asides := slices.DeleteFunc([]string{p.Sensor, p.remark()}, func(aside string) bool { return aside == "" || aside == p.Name })
	return cell{Text: p.Name, Aside: strings.Join(asides, ": "), Wraps: true}
}

func (s *study) travelSection(shown []*place) section {
	t := section{ID: "travel", Title: "Travel times", Columns: []string{"From", "To", "Onset", "Peak to peak", "Earlier onsets: median"}}
	order := map[string]int{}
	for i, p := range shown {
		order[p.Sensor] = i + 1
	}
	hops := slices.DeleteFunc(hopsOf(s.Incident), func(h hop) bool { return order[h.to] == 0 || s.byID[h.from] == nil })
	slices.SortStableFunc(hops, func(a, b hop) int { return order[a.to] - order[b.to] })
	if len(hops) == 0 {
		t.say("The incident was not seen to pass from one sensor to another.")
		return t
	}
	t.say("Onset is from the start of an episode to that of the one it led to, the first time that it did. A negative time means that the second sensor was first. Where there were several waves, two sensors' peaks may be of different ones.")
	if len(shown) < len(s.places) {
		t.say("These are the ways into the sensors that this page shows.")
	}
	if s.Undated {
		t.say("Some readings had no time of their own and may have waited at a broker, so these times may be wrong.")
	}
	delays := s.earlierDelays(hops)
	for _, h := range hops {
		from, to := s.byID[h.from], s.byID[h.to]
		peaks, usual := cell{Text: unknown}, cell{Text: unknown}
		if from.PeakTime != nil && to.PeakTime != nil {
			peaks.Text = length(to.PeakTime.Sub(*from.PeakTime))
		}
		if known := delays[h.pair]; len(known) > 0 {
			usual.Text = fmt.Sprintf("%s (of %d)", length(median(known)), len(known))
		}
		t.Rows = append(t.Rows, []cell{{Text: from.Name, Wraps: true}, {Text: to.Name, Wraps: true}, {Text: length(h.delay())}, peaks, usual})
	}
	t.limit(mostRows)
	return t
}

package wording

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Words are an alert as a person reads it: one line of title, and a few of text.
type Words struct {
	Title, Text string
}

// Context is where and when something is worded.
type Context struct {
	Graph *sngraph.Graph // as seen at the present
	Zone  *time.Location
}

// NameOf returns a segment's latest name, or its id if it has none.
func NameOf(g *sngraph.Graph, n sngraph.NodeID) string {
	if name, isText := g.Attribute("name").Of(n).Last().Value.(string); isText {
		return name
	}
	return g.Node(n).ID
}

// Name returns what a message calls a segment.
func (c Context) Name(id string) string {
	if node, exists := c.Graph.Lookup(id); exists {
		return clipped(NameOf(c.Graph, node), 200)
	}
	return id
}

// when writes a time as briefly as its distance from another allows.
func (c Context) when(t, near allen.Instant) string {
	local, other := t.Time().In(c.Zone), near.Time().In(c.Zone)
	switch {
	case t.Open():
		return "the beginning"
	case local.Year() != other.Year():
		return local.Format("2 Jan 2006 15:04")
	case local.YearDay() != other.YearDay():
		return local.Format("Mon 2 Jan 15:04")
	}
	return local.Format("15:04")
}

// stamp is when with the zone, for the first time in a message.
func (c Context) stamp(t allen.Instant) string {
	if t.Open() {
		return c.when(t, t)
	}
	return c.when(t, c.Graph.Now()) + t.Time().In(c.Zone).Format(" MST")
}

// oneLine keeps users' text, such as a name, from starting a line of its own.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) {
			return ' '
		}
		return r
	}, text)
}

// joinLines leaves out those that are empty.
func joinLines(lines []string) string {
	var kept []string
	for _, line := range lines {
		if line != "" {
			kept = append(kept, oneLine(line))
		}
	}
	return strings.Join(kept, "\n")
}

func amount(value float64, unit string) string {
	return strings.TrimSpace(strconv.FormatFloat(value, 'f', -1, 64) + " " + unit)
}

// Count writes a number of things, as in "2 sensors".
func Count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// Listed joins the first few of some phrases, and counts the rest.
func Listed[T any](items []T, shown int, phrase func(T) string) string {
	var phrases []string
	for _, item := range items[:min(len(items), shown)] {
		phrases = append(phrases, phrase(item))
	}
	if len(items) > shown {
		phrases = append(phrases, fmt.Sprintf("and %d more", len(items)-shown))
	}
	return strings.Join(phrases, "; ")
}

// clipped cuts a text that no person would read to its end.
func clipped(text string, runes int) string {
	for i := range text {
		if runes == 0 {
			return text[:i] + "…"
		}
		runes--
	}
	return text
}

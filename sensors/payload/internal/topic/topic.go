// Package topic matches MQTT topics against patterns.
//
// A pattern is an MQTT filter in which {sensor} and {variable} may each stand
// for a level, or for part of one, as in Datastreams({sensor}).
package topic

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// What a pattern can capture.
const Sensor, Variable = "{sensor}", "{variable}"

type kind uint8

const (
	literal kind = iota
	anyLevel
	sensor
	variable
	rest
)

type level struct {
	kind           kind
	prefix, suffix string // a literal is its prefix
}

// Pattern is a parsed pattern.
type Pattern []level

// Parse reads a pattern.
func Parse(text string) (Pattern, error) {
	switch {
	case text == "" || !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return nil, errors.New("the topic is empty or not text")
	case strings.HasPrefix(text, "$share/"):
		return nil, errors.New("a shared subscription would give the monitor only some of the readings")
	case strings.Count(text, Sensor) > 1 || strings.Count(text, Variable) > 1:
		return nil, fmt.Errorf("the topic %q has {sensor} or {variable} twice", text)
	}
	var p Pattern
	parts := strings.Split(text, "/")
	for i, part := range parts {
		l := level{prefix: part}
		if prefix, suffix, found := strings.Cut(part, Sensor); found {
			l = level{kind: sensor, prefix: prefix, suffix: suffix}
		} else if prefix, suffix, found := strings.Cut(part, Variable); found {
			l = level{kind: variable, prefix: prefix, suffix: suffix}
		} else if part == "+" {
			l = level{kind: anyLevel}
		} else if part == "#" && i == len(parts)-1 {
			l = level{kind: rest}
		}
		if fixed := l.prefix + l.suffix; strings.ContainsAny(fixed, "+#") {
			return nil, fmt.Errorf("in the topic %q, + and # must fill a level, and # must come last", text)
		} else if strings.ContainsAny(fixed, "{}") {
			return nil, fmt.Errorf("in the topic %q, a level can hold either {sensor} or {variable}; use + for any other", text)
		}
		p = append(p, l)
	}
	return p, nil
}

// Match reports whether a topic fits, with what it captures.
func (p Pattern) Match(topic string) (sensorID, variableName string, ok bool) {
	if p[0].kind != literal && strings.HasPrefix(topic, "$") {
		return "", "", false
	}
	more := true
	for i := range p {
		l := &p[i]
		if l.kind == rest || !more {
			return sensorID, variableName, l.kind == rest
		}
		var text string
		text, topic, more = strings.Cut(topic, "/")
		if !l.admits(text) {
			return "", "", false
		}
		switch l.kind {
		case sensor:
			sensorID = text[len(l.prefix) : len(text)-len(l.suffix)]
		case variable:
			variableName = text[len(l.prefix) : len(text)-len(l.suffix)]
		}
	}
	return sensorID, variableName, !more
}

func (l *level) admits(text string) bool {
	if l.kind == literal {
		return text == l.prefix
	}
	return strings.HasPrefix(text, l.prefix) && strings.HasSuffix(text[len(l.prefix):], l.suffix)
}

// Covers reports whether p matches every topic that q does.
func (p Pattern) Covers(q Pattern) bool {
	if p[0].kind != literal && strings.HasPrefix(q[0].prefix, "$") {
		return false
	}
	for i, l := range p {
		switch {
		case l.kind == rest:
			return true
		case i == len(q) || q[i].kind == rest:
			return false
		case q[i].kind == literal:
			if !l.admits(q[i].prefix) {
				return false
			}
		case l.kind == literal || !strings.HasPrefix(q[i].prefix, l.prefix) || !strings.HasSuffix(q[i].suffix, l.suffix):
			return false
		}
	}
	return len(p) == len(q)
}

// Filter returns the narrowest MQTT filter that covers p.
func (p Pattern) Filter() Pattern {
	filter := slices.Clone(p)
	for i, l := range filter {
		if l.kind == sensor || l.kind == variable {
			filter[i] = level{kind: anyLevel}
		}
	}
	return filter
}

func (p Pattern) String() string {
	parts := make([]string, len(p))
	for i, l := range p {
		parts[i] = l.prefix + [...]string{"", "+", Sensor, Variable, "#"}[l.kind] + l.suffix
	}
	return strings.Join(parts, "/")
}

package lineprotocol

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Naming says how lines become variables.
type Naming struct {
	// Variable is a pattern such as {measurement}_{field}, in which any other name in
	// braces is a tag. By default it is the field, or the measurement for the field "value".
	Variable string `json:"variable"`
	// IgnoreTags do not tell series apart. The measurement is the tag _measurement.
	IgnoreTags []string `json:"ignore_tags"`
}

const (
	measurementTag = "_measurement"
	// anyValue stands for that of an ignored tag. No line can hold it.
	anyValue = `\*`
)

var placeholder = regexp.MustCompile(`\{[^{}]+\}`)

// Validate says what is wrong with the naming, if anything.
func (n *Naming) Validate() error {
	if n.Variable != "" && !strings.Contains(n.Variable, "{field}") {
		return errors.New("variable needs {field}, as in {measurement}_{field}, or all the fields of a line would be one")
	}
	return nil
}

type tag struct{ key, value string }

func (n *Naming) variable(measurement, field string, tags []tag) (name string, err error) {
	switch {
	case n.Variable == "" && field == "value":
		return measurement, nil
	case n.Variable == "":
		return field, nil
	}
	return n.fill(measurement, field, tags)
}

func (n *Naming) fill(measurement, field string, tags []tag) (name string, err error) {
	name = placeholder.ReplaceAllStringFunc(n.Variable, func(braced string) string {
		key := braced[1 : len(braced)-1]
		switch i := slices.IndexFunc(tags, func(t tag) bool { return t.key == key }); {
		case key == "field":
			return field
		case key == "measurement":
			return measurement
		case i >= 0:
			return tags[i].value
		}
		err = fmt.Errorf("it has no tag %q to name its variable", key)
		return ""
	})
	return name, err
}

var escaper = strings.NewReplacer(",", `\,`, "=", `\=`, `\`, `\\`)

// series writes a measurement and its tags in one way, whatever their order.
func (n *Naming) series(measurement string, tags []tag) string {
	var parts []string
	for _, t := range tags {
		if !slices.Contains(n.IgnoreTags, t.key) {
			parts = append(parts, escaper.Replace(t.key)+"="+escaper.Replace(t.value))
		}
	}
	measurement = escaper.Replace(measurement)
	for _, key := range n.IgnoreTags {
		if key == measurementTag {
			measurement = anyValue
		} else {
			parts = append(parts, escaper.Replace(key)+"="+anyValue)
		}
	}
	slices.Sort(parts)
	return strings.Join(append([]string{measurement}, parts...), ",")
}

var seriesPart = regexp.MustCompile(`(?:^|,)((?:[^,=\\]|\\.)*)(?:=((?:[^,\\]|\\.)*))?`)

// Continues reports whether the series of a reading is one that was seen before, leaving
// aside the tags that are now ignored.
func Continues(series, before string) bool {
	now, then := tagsOf(series), tagsOf(before)
	for key, value := range now {
		if value == anyValue || then[key] == anyValue {
			delete(now, key)
			delete(then, key)
		}
	}
	maps.DeleteFunc(then, func(_, value string) bool { return value == anyValue })
	return maps.Equal(now, then)
}

func tagsOf(series string) map[string]string {
	tags := map[string]string{}
	for i, part := range seriesPart.FindAllStringSubmatch(series, -1) {
		if i == 0 {
			tags[measurementTag] = part[1]
		} else {
			tags[part[1]] = part[2]
		}
	}
	return tags
}

package readingfile

import (
	"fmt"
	"slices"
	"strings"
)

// InfluxDB 1 exports "name,time,..." with a column for each tag, or "name,tags,time,..." with
// cells such as "sensor=mill,unit=cm". Its name is the measurement, which is no sensor.

func (l *layout) isInflux() bool {
	header := l.table.Header
	return len(header) > 2 && header[0] == "name" && (slices.Equal(header[1:3], []string{"tags", "time"}) || (header[1] == "time" && l.columns[1].most(l.columns[1].unix)))
}

func (l *layout) findTags() error {
	if !l.isInflux() {
		return nil
	}
	name := l.columns[0]
	tags := l.free(func(c *column) bool {
		return c != name && c.wordy() && !isAside(c.heading) && !variableNames.has(c.heading)
	})
	if name.role == "" && len(tags) > 0 && len(l.free(isValueColumn)) == 0 {
		name.role, name.remark = ignoreRole, "InfluxDB's measurement"
	}
	if l.withRole(sensorRole) != nil || len(tags) == 0 || len(l.free(func(c *column) bool { return sensorNames.has(c.heading) })) > 0 {
		return nil
	}
	c := tags[0]
	if c.heading != "tags" && len(tags) > 1 {
		return fmt.Errorf("any of the tags %q could name the sensor (give --column NAME=sensor)", headings(tags))
	}
	c.role = sensorRole
	if c.heading != "tags" {
		l.table.Warnf(0, "the tag %q is taken for the sensor (if it is not, give --column NAME=sensor or %q)", c.heading, c.heading+"=ignore")
		return nil
	}
	keys := tagKeys(c.texts[0])
	known := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !sensorNames.has(key) })
	switch {
	case len(known) > 0:
		l.sensor.tag = slices.MinFunc(known, func(a, b string) int { return sensorNames.rank(a) - sensorNames.rank(b) })
	case len(keys) == 1:
		l.sensor.tag = keys[0]
	default:
		return fmt.Errorf("any of the tags %.40q could name the sensor (export it grouped by that tag alone, or give --column tags=sensor to take them together)", keys)
	}
	c.remark, l.sensor.tagged = "the tag "+l.sensor.tag, map[string]string{}
	return nil
}

func tagKeys(tags string) (keys []string) {
	for pair := range strings.SplitSeq(tags, ",") {
		key, _, _ := strings.Cut(pair, "=")
		keys = append(keys, key)
	}
	return keys
}

// fromTags returns the sensor in a cell of tags, and refuses two series that it would merge.
func (id *identity) fromTags(tags string) (string, error) {
	for pair := range strings.SplitSeq(strings.ReplaceAll(tags, `\,`, "\x00"), ",") {
		name, found := strings.CutPrefix(pair, id.tag+"=")
		if !found {
			continue
		}
		name = strings.NewReplacer("\x00", ",", `\ `, " ", `\=`, "=").Replace(name)
		if other, seen := id.tagged[name]; seen && other != tags {
			return "", fmt.Errorf("the series %.80q and %.80q would be merged (give --column tags=sensor to keep them apart)", other, tags)
		}
		id.tagged[name] = tags
		return name, nil
	}
	return "", fmt.Errorf("the tags %.80q lack %s, which names the sensor in the rows above", tags, id.tag)
}

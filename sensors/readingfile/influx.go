package readingfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// InfluxDB 1 exports "name,time,..." with a column for each tag, or "name,tags,time,..." with
// cells such as "sensor=mill,unit=cm". Its name is the measurement, which is no sensor.

func (l *layout) called(key string) *column {
	if i := slices.IndexFunc(l.columns, func(c *column) bool { return !c.detail && table.Key(c.heading) == key }); i >= 0 {
		return l.columns[i]
	}
	return nil
}

// influxColumns returns nil for the name if the table is not InfluxDB's, and for the tags if each has its own column.
func (l *layout) influxColumns() (name, joined *column) {
	const nanosecondDigits = 19
	name, joined, time := l.called("name"), l.called("tags"), l.called("time")
	if joined != nil && (len(joined.texts) == 0 || !strings.Contains(joined.texts[0], "=")) {
		joined = nil
	}
	if time == nil || (joined == nil && (!time.most(time.unix) || len(time.texts[0]) != nanosecondDigits)) {
		return nil, nil
	}
	return name, joined
}

func (l *layout) findTags() error {
	name, joined := l.influxColumns()
	if name == nil {
		return nil
	}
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
	if slices.Contains(tags, joined) {
		c = joined
	}
	if c != joined && len(tags) > 1 {
		return fmt.Errorf("any of the tags %q could name the sensor (give --column NAME=sensor)", headings(tags))
	}
	c.role = sensorRole
	if c != joined {
		l.table.Warnf(0, "the tag %q is taken for the sensor (if it is not, give --column NAME=sensor or %q)", c.heading, c.heading+"=ignore")
		return nil
	}
	keys := tagKeys(c.texts[0])
	known := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !sensorNames.has(key) })
	switch {
	case len(known) > 0:
		l.sensor.tag = slices.MinFunc(known, func(a, b string) int { return sensorNames.rank(a) - sensorNames.rank(b) })
	case len(keys) == 1 && name.distinct() > 1:
		return fmt.Errorf("either the tag %q or the column %q could name the sensor (give --column NAME=sensor)", keys[0], name.heading)
	case len(keys) == 1:
		l.table.Warnf(0, "the tag %q is taken for the sensor (if it is not, give --column NAME=sensor)", keys[0])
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

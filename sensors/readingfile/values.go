package readingfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// isValueColumn reports whether c is the one column of numbers in a long file.
func isValueColumn(c *column) bool {
	rank := valueNames.rank(c.heading)
	return !c.detail && (rank == 0 || (rank > 0 && !c.wordy() && !c.dated()))
}

// isMeasured reports whether c could be a series in a wide file. One that is
// empty so far could.
func isMeasured(c *column) bool {
	return !c.detail && c.heading != "" && (c.numbers > 0 || len(c.texts) == 0) && !isAside(c.heading) &&
		timeRank(c.heading) < 0 && !sensorNames.has(c.heading)
}

// findUnnamedValues takes the only column of numbers in a file with no header, and guesses no further.
func (l *layout) findUnnamedValues() error {
	if !l.table.Headless || l.withRole(valueRole) != nil {
		return nil
	}
	numbers := l.free(func(c *column) bool { return !c.detail && c.numbers > 0 && !c.wordy() })
	unknown := l.free(func(c *column) bool { return !c.detail && c.wordy() && c.distinct() > 1 })
	if len(numbers) != 1 || len(unknown) > 0 {
		return fmt.Errorf("the file has no header, so say what the columns %q hold (give --column 'column N=sensor', =variable, =value, =value:NAME or =ignore)", headings(slices.Concat(numbers, unknown)))
	}
	numbers[0].role = valueRole
	l.table.Warnf(0, "the file has no header, and %s is taken for the values (if that is wrong, give --column)", numbers[0].heading)
	return nil
}

func (l *layout) isRepeated(c *column) bool {
	return slices.ContainsFunc(l.columns, func(other *column) bool { return other != c && other.heading == c.heading })
}

// channelName returns what a logger's details call a column such as ch1, or "".
func (l *layout) channelName(c *column) string {
	for _, d := range l.columns {
		path := strings.ToLower("." + d.heading)
		if d.detail && d.distinct() == 1 && strings.Contains(path, "."+strings.ToLower(c.heading)+"_") && strings.HasSuffix(path, ".identification") {
			return d.texts[0]
		}
	}
	return ""
}

// findValues finds the one column of values in a long file, or every one in a
// wide file.
func (l *layout) findValues() error {
	chosen := l.withRole(valueRole) != nil
	long, err := l.assign(valueRole, func(c *column) int {
		if !isValueColumn(c) || (l.isKnown(c) && valueNames.rank(c.heading) > 0) {
			return -1
		}
		return valueNames.rank(c.heading)
	})
	if err != nil {
		return err
	}
	for _, c := range l.free(func(*column) bool { return true }) {
		switch {
		case c.detail:
		case long != nil && isMeasured(c) && c.numbers > 0 && l.variable.column == nil && !chosen:
			c.remark = "the values are in " + long.heading
			l.table.Warnf(l.headerLine, "only %q is read, not other columns of numbers such as %q (to read several, give --column NAME=value for each)", long.heading, c.heading)
		case long != nil:
		case len(c.texts) == 0 && !c.marked && len(l.sample) > 0 && l.isRepeated(c):
			c.remark, l.unread = "empty", append(l.unread, c)
		case l.isKnown(c), isMeasured(c):
			c.role = valueRole
		case c.heading == "" && c.numbers > 0 && !c.counts() && c.index > 0:
			return fmt.Errorf("column %d holds numbers but has no name (give it one in the header)", c.index+1)
		case c.wordy() && !isAside(c.heading) && !sensorNames.has(c.heading) && !vagueSensorNames.has(c.heading):
			c.remark, l.unread = "text", append(l.unread, c)
		case c.counts():
			c.remark = "a counter"
		case c.numbers > 0:
			c.remark = "not a measurement"
			l.table.Warnf(l.headerLine, "columns such as %q are not taken for measurements (to read one, give --column NAME=value for each column to read)", c.heading)
		}
	}
	for _, c := range l.columns {
		if c.role == valueRole {
			l.values = append(l.values, c)
		}
	}
	if len(l.values) == 0 {
		return fmt.Errorf("none of the columns %.40q holds values (call one value, or give --column NAME=value)", headings(l.columns))
	}
	return nil
}

func (l *layout) isKnown(c *column) bool {
	sensor, _ := l.split(c.heading)
	return sensor != "" || spelt(c.heading, l.options.KnownVariables) != "" || spelt(c.heading, l.options.KnownSensors) != ""
}

// split reads a heading such as "pirna.level" that joins a sensor and a
// variable, of which at least one is known.
func (l *layout) split(heading string) (sensor, variable string) {
	if slices.Contains(l.options.KnownVariables, heading) || slices.Contains(l.options.KnownSensors, heading) {
		return "", ""
	}
	best := 0
	for i := 1; i < len(heading)-1; i++ {
		if !strings.ContainsRune("._:/ -", rune(heading[i])) {
			continue
		}
		left, right := strings.TrimSpace(heading[:i]), strings.TrimSpace(heading[i+1:])
		for _, pair := range [][2]string{{left, right}, {right, left}} {
			s, v := spelt(pair[0], l.options.KnownSensors), spelt(pair[1], l.options.KnownVariables)
			// With only the variable known, "max_level" is no sensor called max.
			if score := min(len(s), 1)*2 + min(len(v), 1); score > max(best, 1) {
				sensor, variable, best = s, cmp.Or(v, pair[1]), score
			}
		}
	}
	return sensor, variable
}

// nameValues settles what the heading of each column of values stands for.
func (l *layout) nameValues() error {
	o := l.options
	hasSensor, hasVariable := l.sensor.column != nil || o.Sensor != "", l.variable.column != nil || o.Variable != ""
	if hasVariable && (hasSensor || l.sensor.stated != "") {
		l.dropEmptyValues()
	}
	single := len(l.values) == 1
	for _, c := range l.values {
		name := cmp.Or(c.variable, l.channelName(c), c.heading)
		asSensor, asVariable := spelt(name, o.KnownSensors), spelt(name, o.KnownVariables)
		generic, chosen := single && c.variable == "" && (valueNames.has(name) || l.table.Headless) && asVariable == "", c.variable != ""
		sensor, variable := l.split(name)
		someSensor := hasSensor || (l.sensor.stated != "" && asSensor == "")
		c.variable = ""
		switch {
		case sensor != "" && !hasSensor && !hasVariable:
			c.sensor, c.variable = sensor, variable
		case generic && !someSensor:
			return l.lacks(sensorRole)
		case generic && !hasVariable && l.variable.stated == "":
			return l.lacks(variableRole)
		case generic, single && someSensor && hasVariable:
		case someSensor && hasVariable:
			return fmt.Errorf("the columns %.40q cannot all be one sensor's one variable (leave out --sensor or --variable, or choose one with --column NAME=value)", headings(l.values))
		case hasVariable && asSensor == "" && !chosen && (single || asVariable != "" || table.Key(name) == table.Key(o.Variable)):
			return l.lacks(sensorRole)
		case hasVariable:
			c.sensor = cmp.Or(asSensor, name)
		case asSensor != "" && asVariable == "" && !chosen:
			return fmt.Errorf("the column %q is a sensor's, and the file does not name the variable (give --variable, and no --sensor)", name)
		case someSensor:
			c.variable = cmp.Or(asVariable, name)
		case single || asVariable != "":
			return l.lacks(sensorRole)
		default:
			return fmt.Errorf("the columns %.40q may be variables or sensors (give --sensor if they are variables, or --variable if they are sensors)", headings(l.values))
		}
	}
	seen := map[[2]string]bool{}
	for _, c := range l.values {
		key := [2]string{c.sensor, c.variable}
		if seen[key] {
			return errors.New("two columns hold " + cmp.Or(c.variable, c.sensor) + " (give --column 'column N=value:NAME' for each column to read)")
		}
		seen[key] = true
	}
	return nil
}

// dropEmptyValues leaves out the empty columns beside the one that is filled.
func (l *layout) dropEmptyValues() {
	filled := slices.DeleteFunc(slices.Clone(l.values), func(c *column) bool { return len(c.texts) == 0 && !c.marked })
	if len(filled) != 1 {
		return
	}
	for _, c := range l.values {
		if c != filled[0] {
			c.role, c.remark, l.unread = "", "empty", append(l.unread, c)
		}
	}
	l.values = filled
}

func (l *layout) lacks(role string) error {
	return fmt.Errorf("none of the columns %.40q names the %s (give --%[2]s, or --column NAME=%[2]s)", headings(l.columns), role)
}

package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// readPolls checks the polls, and gives each what it takes from the rest of the file.
func (c *Config) readPolls(segments *sngraph.Graph) error {
	if len(c.Polls) == 0 {
		return nil
	}
	devices := sensors.NewLayout(segments, c.Model.Settings).Devices()
	variables := slices.Sorted(maps.Keys(c.Model.Variables))
	for i := range c.Polls {
		p, path := &c.Polls[i], join("polls", strconv.Itoa(i))
		if !plainName.MatchString(p.Name) {
			return c.decoder.within(path, errors.New("a poll needs a name, of letters, digits, _ and -"))
		}
		if slices.ContainsFunc(c.Polls[:i], func(earlier poll.Settings) bool { return earlier.Name == p.Name }) {
			return c.decoder.within(path, fmt.Errorf("an earlier poll is also named %s", p.Name))
		}
		p.Folder, p.Timezone = c.path(p.Folder), cmp.Or(p.Timezone, c.Model.Timezone)
		p.KnownSensors, p.KnownVariables = devices, variables
		written := c.decoder.written[join(path, "url")]
		for _, match := range reference.FindAllStringSubmatch(written, -1) {
			p.Secrets = append(p.Secrets, os.Getenv(match[1]))
		}
		if c.UnsetIn(i) != nil {
			continue // what is left of it cannot be judged
		}
		if err := p.Validate(); err != nil {
			return c.decoder.within(path, err)
		}
		c.warnOfPoll(path, *p)
	}
	return nil
}

// UnsetIn returns an error for each environment variable that a poll needs and that is not set.
func (c *Config) UnsetIn(poll int) error {
	return c.decoder.unsetIn(fmt.Sprintf("polls.%d", poll))
}

func (c *Config) warnOfPoll(path string, p poll.Settings) {
	warn := func(key, format string, args ...any) {
		c.Warnings = append(c.Warnings, c.decoder.within(join(path, key), fmt.Errorf(format, args...)).Error())
	}
	for _, id := range p.Served() {
		if _, known := slices.BinarySearch(p.KnownSensors, id); !known && len(p.KnownSensors) > 0 {
			warn("sensors", "%q is on no segment, so no rule will see its readings%s", id, suggest.Hint(id, p.KnownSensors))
		}
	}
	if p.Variable != "" && !c.Reads(p.Variable) {
		warn("variable", "%q is not configured, so no rule will see its readings%s", p.Variable, suggest.Hint(p.Variable, p.KnownVariables))
	}
	if hold := c.Model.Variables[p.Variable].Hold; hold > 0 && hold.Std() <= p.Interval() {
		warn("every", "a reading of %s holds for only %s, so it will lapse before the next is fetched", p.Variable, hold)
	}
}

package payload

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

// Units knows the configured variables.
type Units interface {
	// SentIn returns the unit that a sensor sends a variable in, if that is known.
	SentIn(sensor, variable string) (unit string, configured bool)
}

var (
	switchStates = map[string]float64{"true": 1, "on": 1, "false": 0, "off": 0}
	// A unit starts with no digit or comma, so that neither 1,5 nor 1 500 passes for 1.
	withUnit = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+))\s*([\pL°%‰/].*)$`)
)

// Interpret reads a configured variable's text that is no plain number: the state
// of a switch, or a number with its unit. It reports whether the text is either.
func (c *Context) Interpret(sensor, variable, text string) (value float64, understood bool, err error) {
	if c.Units == nil {
		return 0, false, nil
	}
	unit, configured := c.Units.SentIn(sensor, variable)
	if !configured {
		return 0, false, nil
	}
	text = strings.TrimSpace(text)
	if state, isSwitch := switchStates[strings.ToLower(text)]; isSwitch {
		return state, true, nil
	}
	switch parts := withUnit.FindStringSubmatch(text); {
	case parts == nil:
		return 0, false, nil
	case unit == "":
		return 0, true, fmt.Errorf("the value %.40q is in %.20q, and the unit that the variable is sent in is not known", text, parts[2])
	case parts[2] != unit:
		return 0, true, fmt.Errorf("the value %.40q is in %.20q, not in the variable's unit %q", text, parts[2], unit)
	default:
		value, err = loosejson.ParseNumber(parts[1])
		return value, true, err
	}
}

// Reconsider is Interpret for a value that could not be read as a number. Others pass through.
func (c *Context) Reconsider(sensor, variable string, value float64, err error) (float64, error) {
	if err == nil {
		return value, nil
	}
	if words, isText := errors.AsType[loosejson.Words](err); isText {
		if meant, understood, why := c.Interpret(sensor, variable, string(words)); understood {
			return meant, why
		}
	}
	return value, err
}

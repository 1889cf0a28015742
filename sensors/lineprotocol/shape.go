package lineprotocol

import (
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// shape is the text of a line up to its first value, but for the sensor. A gateway's
// lines mostly share one, and comparing it is quicker than reading it again.
type shape struct {
	beforeSensor, beforeValue string
	variable                  string
}

// readLikeLast reads a whole line, if it has the shape of the last, one plain
// number and a timestamp. Otherwise it reads nothing.
func (p *parser) readLikeLast() bool {
	like, line := &p.lastShape, p.rest
	rest, same := strings.CutPrefix(line, like.beforeSensor)
	if !same || like.beforeValue == "" {
		return false
	}
	sensor, rest := cutWord(rest)
	if rest, same = strings.CutPrefix(rest, like.beforeValue); !same || sensor == "" || len(like.beforeSensor)+len(sensor)+len(like.beforeValue) > longestKey {
		return false
	}
	value, length := leadingDecimal(rest)
	if length == 0 || length == len(rest) || rest[length] != ' ' {
		return false
	}
	p.rest = rest[length+1:]
	at, err := p.time()
	if err != nil || !p.timed || !p.take('\n') {
		p.rest = line
		return false
	}
	p.Readings = append(p.Readings, sngraph.Reading{Sensor: sensor, Variable: like.variable, Time: at, Value: value})
	return true
}

// cutWord cuts a text where a tag's value ends, or at an escape within it.
func cutWord(text string) (word, rest string) {
	i := 0
	for i < len(text) && !valueEnds[text[i]] {
		i++
	}
	return text[:i], text[i:]
}

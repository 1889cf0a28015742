// Package lineprotocol reads InfluxDB's line protocol:
//
//	measurement[,tag=value...] field=value[,field=value...] [timestamp]
//
// One tag names the sensor, and each numeric field is a variable. A field called
// "value" takes the name of the measurement. A field that is text or a truth
// value is a problem of its own, unless [payload.Context.Interpret] can read it.
//
// The libraries for this either turn v=abc into 0 or are several times slower.
package lineprotocol

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Precision is the unit of timestamps in nanoseconds. Zero tells it from their size.
type Precision int64

// ParsePrecision reads a unit as either version of InfluxDB writes it, or "".
func ParsePrecision(unit string) (Precision, error) {
	precision, known := map[string]Precision{"": 0, "n": 1, "ns": 1, "u": 1e3, "us": 1e3, "µ": 1e3, "ms": 1e6, "s": 1e9, "m": 60e9, "h": 3600e9}[unit]
	if !known {
		return 0, fmt.Errorf("the precision is %q, not ns, us, ms, s, m or h", unit)
	}
	return precision, nil
}

// Options says how to read a body.
type Options struct {
	payload.Context // its Sensor serves a line that has no such tag
	Precision       Precision
	SensorTag       string // by default "sensor"
	Naming          *Naming
}

// Parse reads all the lines that it can.
func Parse(body []byte, o Options) payload.Result { return Append(nil, string(body), o) }

// Append is Parse into a buffer that is used again. The readings' names share
// the body's memory.
func Append(buffer []sngraph.Reading, body string, o Options) payload.Result {
	o.SensorTag = cmp.Or(o.SensorTag, "sensor")
	o.Naming = cmp.Or(o.Naming, &usualNaming)
	p := parser{Options: o, rest: strings.TrimPrefix(body, "\ufeff"), Result: payload.Result{Readings: buffer}}
	for p.rest != "" {
		p.line++
		if p.readLikeLast() {
			continue
		}
		p.skipBlanks()
		if p.rest != "" && p.rest[0] != '#' && p.rest[0] != '\n' {
			kept := len(p.Readings)
			if err := p.readLine(); err != nil {
				p.Readings = p.Readings[:kept]
				p.report(err)
			}
		}
		if p.rest != "" && p.rest[0] == '\n' {
			p.rest = p.rest[1:]
		} else {
			_, p.rest, _ = strings.Cut(p.rest, "\n")
		}
	}
	return p.Result
}

var usualNaming Naming

type parser struct {
	Options
	payload.Result
	rest string
	line int

	lastStamp string // lines often share one
	lastTime  allen.Instant
	lastShape shape
	// The last line's tags but the sensor's, their text before and after that one, and the series that they make.
	tags    []tag
	tagText [2]string
	series  string
	timed   bool // whether it had a timestamp
}

// These are repeated for each field of a line, so they must stay small.
const (
	longestKey      = 4096 // the measurement with its tags
	longestVariable = 256  // that a pattern makes
)

var (
	errLongKey      = fmt.Errorf("its measurement and tags are over %d bytes", longestKey)
	errLongVariable = fmt.Errorf("its name is over %d bytes", longestVariable)
)

func (p *parser) report(err error) { p.Report(&lineError{line: p.line, err: err}) }

// lineError is put into words only if it is shown.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }
func (e *lineError) Unwrap() error { return e.err }

func (p *parser) skipBlanks() {
	for p.rest != "" && (p.rest[0] == ' ' || p.rest[0] == '\t' || p.rest[0] == '\r') {
		p.rest = p.rest[1:]
	}
}

// take consumes a byte if it comes next.
func (p *parser) take(b byte) bool {
	if p.rest == "" || p.rest[0] != b {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

// ends marks the bytes at which a word stops, and the one that escapes them.
type ends [256]bool

func endsAt(bytes string) (e ends) {
	for _, b := range []byte(bytes + "\\\n\r") {
		e[b] = true
	}
	return e
}

var (
	keyEnds, valueEnds = endsAt(", ="), endsAt(", ")
	unescaper          = strings.NewReplacer(`\,`, ",", `\ `, " ", `\=`, "=", `\\`, `\`)
)

func (p *parser) word(e *ends) string {
	text, i, escaped := p.rest, 0, false
	for ; i < len(text); i++ {
		if !e[text[i]] {
			continue
		} else if text[i] != '\\' {
			break
		}
		escaped = true
		if i+1 < len(text) && text[i+1] != '\n' {
			i++
		}
	}
	p.rest = text[i:]
	if escaped {
		return unescaper.Replace(text[:i])
	}
	return text[:i]
}

// passed returns what has been read since the rest was some text.
func (p *parser) passed(since string) string { return since[:len(since)-len(p.rest)] }

func (p *parser) readLine() error {
	line, afterSensor, like := p.rest, "", shape{}
	first, measurement, sensor := len(p.Readings), p.word(&valueEnds), p.Sensor
	p.tags, p.lastShape = p.tags[:0], shape{}
	for len(p.passed(line)) <= longestKey && p.take(',') {
		key := p.word(&keyEnds)
		if !p.take('=') {
			return fmt.Errorf("the tag %.40q has no value", key)
		}
		before := p.passed(line)
		value := p.word(&valueEnds)
		if key == p.SensorTag {
			sensor, like.beforeSensor, afterSensor = value, before, p.rest
		} else {
			p.tags = append(p.tags, tag{key: key, value: value})
		}
	}
	if len(p.passed(line)) > longestKey {
		return errLongKey
	}
	tagText := [2]string{p.passed(line)}
	if afterSensor != "" {
		tagText = [2]string{like.beforeSensor, p.passed(afterSensor)}
	}
	if tagText != p.tagText {
		p.tagText, p.series = tagText, p.Naming.series(measurement, p.tags)
	}
	p.skipBlanks()
	for more := true; more; more = p.take(',') {
		field := p.word(&keyEnds)
		if field == "" || !p.take('=') {
			return errors.New("it has no field of the form name=value")
		}
		name, err := p.Naming.variable(measurement, field, p.tags)
		if err != nil {
			return err
		}
		if like.beforeValue == "" && afterSensor != "" {
			like.beforeValue, like.variable = p.passed(afterSensor), name
		}
		if value, err := p.value(sensor, name); err != nil {
			p.report(fmt.Errorf("the field %.40q: %w", name, err))
		} else if p.Naming.Variable != "" && len(name) > longestVariable {
			p.report(fmt.Errorf("the field %.40q: %w", name, errLongVariable))
		} else {
			p.Readings = append(p.Readings, sngraph.Reading{Sensor: sensor, Variable: name, Value: value})
		}
	}
	at, err := p.time()
	if sensor == "" {
		return fmt.Errorf("it has no tag %q to name its sensor", p.SensorTag)
	}
	if err != nil || len(p.Readings) == first {
		return err
	}
	for i := first; i < len(p.Readings); i++ {
		p.Readings[i].Time = at
	}
	if len(p.Readings) == first+1 && p.timed {
		p.lastShape = like
	}
	p.Runs.Mark(first, payload.Provenance{Untimed: !p.timed, Series: p.series})
	return nil
}

var truths = map[string]string{"t": "true", "T": "true", "f": "false", "F": "false"}

func (p *parser) value(sensor, variable string) (float64, error) {
	if p.take('"') {
		for i := 0; i < len(p.rest); i++ {
			switch p.rest[i] {
			case '\\':
				i++
			case '"':
				text := p.rest[:i]
				p.line, p.rest = p.line+strings.Count(text, "\n"), p.rest[i+1:]
				if value, understood, err := p.Interpret(sensor, variable, text); understood {
					return value, err
				}
				return 0, errors.New("it is text, not a number")
			}
		}
	}
	literal := p.word(&valueEnds)
	if value, length := leadingDecimal(literal); length > 0 && length == len(literal) {
		return value, nil
	}
	digits := strings.TrimRight(literal, "iu")
	value, err := strconv.ParseFloat(digits, 64)
	switch {
	case math.IsNaN(value):
		return 0, payload.ErrNoValue
	case err != nil || math.IsInf(value, 0) || strings.ContainsAny(digits, "xX_") || len(digits) < len(literal)-1:
		if value, understood, err := p.Interpret(sensor, variable, cmp.Or(truths[literal], literal)); understood {
			return value, err
		}
		return 0, fmt.Errorf("%.40q is not a number", literal)
	}
	return value, nil
}

// leadingDecimal reads a number of up to 15 digits, with no exponent, and returns
// its length or 0. Both it and its power of ten are then exact, so one division
// rounds correctly.
func leadingDecimal(text string) (_ float64, length int) {
	digits, negative := strings.CutPrefix(text, "-")
	mantissa, point, end := 0, -1, 0
	for ; end < len(digits); end++ {
		if d := digits[end] - '0'; d <= 9 {
			mantissa = 10*mantissa + int(d)
		} else if digits[end] == '.' && point < 0 {
			point = end
		} else {
			break
		}
	}
	if end == 0 || (end == 1 && point == 0) || end > 15 {
		return 0, 0
	}
	value := float64(mantissa)
	if point >= 0 {
		value /= math.Pow10(end - point - 1)
	}
	if negative {
		value = -value
	}
	return value, len(text) - len(digits) + end
}

func (p *parser) time() (at allen.Instant, err error) {
	p.skipBlanks()
	p.timed = true
	if rest, same := strings.CutPrefix(p.rest, p.lastStamp); same && p.lastStamp != "" && rest != "" && rest[0] == '\n' {
		p.rest = rest
		return p.lastTime, nil
	}
	literal := p.word(&valueEnds)
	p.skipBlanks()
	if p.rest != "" && p.rest[0] != '\n' {
		return 0, errors.New("it goes on after its timestamp; is a space in a name not escaped?")
	}
	count, err := strconv.ParseInt(literal, 10, 64)
	switch {
	case literal == "" && p.Retained:
		return 0, errors.New("it is a retained message with no time of its own, so not a new reading")
	case literal == "":
		p.timed = false
		return p.Arrival(), nil
	case err != nil:
		return 0, fmt.Errorf("the timestamp %.40q is not a whole number", literal)
	case p.Precision == 0:
		at, err = stamp.Parse(literal, nil)
	default:
		at, err = p.Precision.instant(count)
	}
	if err == nil {
		p.lastStamp, p.lastTime = literal, at
	}
	return at, err
}

func (p Precision) instant(count int64) (allen.Instant, error) {
	const nanoseconds, year = 1e6, 365 * 24 * 3600e3 // in and of milliseconds
	if ms := math.Abs(float64(count) * float64(p) / nanoseconds); ms < year || ms > 8000*year {
		return 0, fmt.Errorf("the timestamp %d is no plausible time in that precision: is it an uptime, or in another unit?", count)
	}
	if p >= nanoseconds {
		return allen.Instant(count * int64(p/nanoseconds)), nil
	}
	return allen.Instant(count / int64(nanoseconds/p)), nil
}

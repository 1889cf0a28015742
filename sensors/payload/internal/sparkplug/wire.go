package sparkplug

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

// Field numbers, from sparkplug_b.proto.
const (
	payloadTimestamp, payloadMetrics, payloadSeq, payloadUUID, payloadBody = 1, 2, 3, 4, 5

	metricName, metricAlias, metricTimestamp, metricDatatype          = 1, 2, 3, 4
	metricHistorical, metricTransient, metricNull, metricProperties   = 5, 6, 7, 9
	intValue, longValue, floatValue, doubleValue, booleanValue        = 10, 11, 12, 13, 14
	stringValue, bytesValue, datasetValue, templateValue              = 15, 16, 17, 18
	templateMetrics, templateIsDefinition                             = 2, 5
	propertyKeys, propertyValues, propertyIntValue, propertyLongValue = 1, 2, 3, 4
)

// Data types. Those from UInt8 to Double need no conversion.
const typeInt8, typeInt16, typeInt32, typeInt64, typeDouble, typeBoolean = 1, 2, 3, 4, 10, 11

type packet struct {
	timestamp, seq uint64
	hasSeq         bool
	metrics        []metric
	uuid           string
	body           []byte
	spent          int // bytes, on metrics
}

// A metric of two bytes takes metricBytes once it is read, and a template's name is repeated for each member.
const metricBytes, mostMetricBytes = 128, 16 << 20

var errManyMetrics = errors.New("it has too many metrics for one message: send it in parts")

type metric struct {
	name                                  string
	member                                string // its path within a template, such as /flow
	alias, timestamp, datatype, bits      uint64
	kind                                  protowire.Number // the field that holds the value
	hasAlias, historical, transient, null bool
	badQuality                            bool
	text                                  string
}

// scan visits a message's fields. Each has either a number or bytes.
func scan(b []byte, visit func(field protowire.Number, n uint64, bytes []byte) error) error {
	for len(b) > 0 {
		field, kind, size := protowire.ConsumeField(b)
		if size < 0 {
			return protowire.ParseError(size)
		}
		_, _, tag := protowire.ConsumeTag(b)
		var n uint64
		var bytes []byte
		switch value := b[tag:size]; kind {
		case protowire.VarintType:
			n, _ = protowire.ConsumeVarint(value)
		case protowire.Fixed32Type:
			short, _ := protowire.ConsumeFixed32(value)
			n = uint64(short)
		case protowire.Fixed64Type:
			n, _ = protowire.ConsumeFixed64(value)
		case protowire.BytesType:
			bytes, _ = protowire.ConsumeBytes(value)
		default:
			return errors.New("it has a field of an unknown kind")
		}
		if err := visit(field, n, bytes); err != nil {
			return err
		}
		b = b[size:]
	}
	return nil
}

// parse reads a payload, or the one that it holds compressed.
func parse(body []byte) (packet, error) {
	p, err := parseEnvelope(body)
	if err != nil || p.uuid != "SPBV1.0_COMPRESSED" {
		return p, err
	}
	if body, err = p.unpack(); err != nil {
		return p, fmt.Errorf("its compressed body: %w", err)
	}
	return parseEnvelope(body)
}

func (p *packet) unpack() (body []byte, err error) {
	const most = 16 << 20
	algorithm := "DEFLATE"
	if i := slices.IndexFunc(p.metrics, func(m metric) bool { return m.name == "algorithm" }); i >= 0 {
		algorithm = strings.ToUpper(p.metrics[i].text)
	}
	var unpacked io.Reader
	switch algorithm {
	case "DEFLATE":
		unpacked, err = zlib.NewReader(bytes.NewReader(p.body))
	case "GZIP":
		unpacked, err = gzip.NewReader(bytes.NewReader(p.body))
	default:
		err = fmt.Errorf("the algorithm is %.20q, not DEFLATE or GZIP", algorithm)
	}
	if err != nil {
		return nil, err
	}
	body, err = io.ReadAll(io.LimitReader(unpacked, most+1))
	if len(body) > most {
		return nil, fmt.Errorf("it unpacks to over %d MB", most>>20)
	}
	return body, err
}

func parseEnvelope(body []byte) (p packet, err error) {
	err = scan(body, func(field protowire.Number, n uint64, bytes []byte) (err error) {
		switch field {
		case payloadTimestamp:
			p.timestamp = n
		case payloadSeq:
			p.seq, p.hasSeq = n, true
		case payloadUUID:
			p.uuid = string(bytes)
		case payloadBody:
			p.body = bytes
		case payloadMetrics:
			err = p.addMetric(bytes, nil)
		}
		return err
	})
	return p, err
}

// addMetric adds a metric or, for a template, its members.
func (p *packet) addMetric(b []byte, parent *metric) error {
	var m metric
	var template []byte
	err := scan(b, func(field protowire.Number, n uint64, bytes []byte) (err error) {
		switch field {
		case metricName:
			m.name = string(bytes)
		case metricAlias:
			m.alias, m.hasAlias = n, true
		case metricTimestamp:
			m.timestamp = n
		case metricDatatype:
			m.datatype = n
		case metricHistorical:
			m.historical = n != 0
		case metricTransient:
			m.transient = n != 0
		case metricNull:
			m.null = n != 0
		case metricProperties:
			m.badQuality, err = hasBadQuality(bytes)
		case intValue, longValue, floatValue, doubleValue:
			m.kind, m.bits = field, n
			if bytes != nil {
				err = errors.New("a number is not encoded as one")
			}
		case booleanValue:
			m.kind, m.text = field, strconv.FormatBool(n != 0)
		case stringValue:
			m.kind, m.text = field, string(bytes)
		case bytesValue, datasetValue, templateValue:
			m.kind, template = field, bytes
		}
		return err
	})
	if parent != nil {
		m.member, m.name, m.alias, m.hasAlias = parent.member+"/"+m.name, parent.name, parent.alias, parent.hasAlias
		m.timestamp, m.historical = cmp.Or(m.timestamp, parent.timestamp), m.historical || parent.historical
	}
	if len(m.name)+len(m.member) > 4*fields.MaxName { // which also bounds the nesting
		err = errors.New("a metric's name is too long")
	}
	p.spent += metricBytes + len(m.name) + len(m.member)
	if p.spent > mostMetricBytes {
		return errManyMetrics
	}
	if err != nil || m.kind != templateValue {
		p.metrics = append(p.metrics, m)
		return err
	}
	before, definition := len(p.metrics), false
	err = scan(template, func(field protowire.Number, n uint64, bytes []byte) (err error) {
		switch field {
		case templateMetrics:
			err = p.addMetric(bytes, &m)
		case templateIsDefinition:
			definition = n != 0
		}
		return err
	})
	if definition {
		p.metrics = p.metrics[:before]
	}
	return err
}

// hasBadQuality reads the property Quality: 192 is good, 0 bad and 500 stale.
func hasBadQuality(properties []byte) (bad bool, err error) {
	keys, values, wanted := 0, 0, 0
	err = scan(properties, func(field protowire.Number, _ uint64, bytes []byte) error {
		switch field {
		case propertyKeys:
			keys++
			if string(bytes) == "Quality" {
				wanted = keys
			}
		case propertyValues:
			values++
			if values == wanted {
				return scan(bytes, func(field protowire.Number, code uint64, _ []byte) error {
					bad = bad || ((field == propertyIntValue || field == propertyLongValue) && (code < 192 || code > 255))
					return nil
				})
			}
		}
		return nil
	})
	return bad, err
}

func (m *metric) isInteger() bool { return m.kind == intValue || m.kind == longValue }

// number returns the value. Signed integers travel in unsigned fields, with or
// without their sign extended.
func (m *metric) number() (float64, error) {
	switch {
	case m.text != "" && !m.null && !m.badQuality:
		return 0, loosejson.Words(m.text)
	case m.datatype > typeDouble || m.kind >= booleanValue:
		return 0, fmt.Errorf("it %w", loosejson.ErrText)
	case m.null || m.kind == 0:
		return 0, loosejson.ErrNoValue
	case m.badQuality:
		return 0, errors.New("the device marks its quality as bad or stale")
	case m.kind == floatValue: // by way of its decimal, so that 1.1 is not 1.100000024
		return loosejson.ParseNumber(strconv.FormatFloat(float64(math.Float32frombits(uint32(m.bits))), 'g', -1, 32))
	case m.kind == doubleValue:
		return loosejson.ParseNumber(strconv.FormatFloat(math.Float64frombits(m.bits), 'g', -1, 64))
	case m.datatype == typeInt8:
		return float64(int8(m.bits)), nil
	case m.datatype == typeInt16:
		return float64(int16(m.bits)), nil
	case m.datatype == typeInt32 || (m.datatype == typeInt64 && m.kind == intValue):
		return float64(int32(m.bits)), nil
	case m.datatype == typeInt64:
		return float64(int64(m.bits)), nil
	case m.kind == intValue:
		return float64(uint32(m.bits)), nil
	}
	return float64(m.bits), nil
}

func rebirthCommand(now allen.Instant) []byte {
	number := func(b []byte, field protowire.Number, n uint64) []byte {
		return protowire.AppendVarint(protowire.AppendTag(b, field, protowire.VarintType), n)
	}
	m := protowire.AppendString(protowire.AppendTag(nil, metricName, protowire.BytesType), "Node Control/Rebirth")
	m = number(number(number(m, metricTimestamp, uint64(now)), metricDatatype, typeBoolean), booleanValue, 1)
	return protowire.AppendBytes(protowire.AppendTag(number(nil, payloadTimestamp, uint64(now)), payloadMetrics, protowire.BytesType), m)
}

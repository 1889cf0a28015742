package cluster

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const recordFormat = 1

// entry is one item of the log.
type entry struct {
	ID string `json:"id"`
	// Term is set on what the member on duty does, which is void once another has taken over.
	Term     uint64           `json:"term,omitempty"`
	TakeOver bool             `json:"take_over,omitempty"`
	Verdict  bool             `json:"verdict,omitempty"`
	Command  *monitor.Command `json:"command,omitempty"`
}

// records encodes an entry in pieces of at most so many bytes. It refuses one that
// could not be read back, since that would stop every member.
func (e entry) records(size int) (records [][]byte, err error) {
	var readings []sngraph.Reading
	if e.Command != nil && e.Command.Ingest != nil {
		command, in := *e.Command, *e.Command.Ingest
		readings, in.Readings = in.Readings, nil
		command.Ingest, e.Command = &in, &command
	}
	var draft []byte
	if e.Command != nil && e.Command.Result != nil {
		command := *e.Command
		draft = command.Result.Encoded
		command.Result, e.Command = &monitor.Draft{Base: command.Result.Base}, &command
	}
	text, err := json.Marshal(e)
	if err == nil {
		_, err = parseJSON(text)
	}
	if err != nil {
		return nil, fmt.Errorf("the change cannot be passed to the other members: %w", err)
	}
	body := binary.AppendUvarint(make([]byte, 0, 10+len(text)+24*len(readings)), uint64(len(text)))
	body = appendReadings(append(body, text...), readings)
	body = append(body, draft...)
	for part := range slices.Chunk(s2.Encode(nil, body), size-2) {
		records = append(records, append([]byte{recordFormat, 1}, part...))
	}
	records[len(records)-1][1] = 0
	return records, nil
}

func appendReadings(body []byte, readings []sngraph.Reading) []byte {
	name := func(text, before string) {
		if text == before {
			body = append(body, 0)
		} else {
			body = append(binary.AppendUvarint(body, uint64(len(text))+1), text...)
		}
	}
	var before sngraph.Reading
	for _, r := range readings {
		name(r.Sensor, before.Sensor)
		name(r.Variable, before.Variable)
		body = binary.LittleEndian.AppendUint64(binary.AppendVarint(body, int64(r.Time-before.Time)), math.Float64bits(r.Value))
		before = r
	}
	return body
}

// continues reports whether a record is not the last of its entry.
func continues(record []byte) bool {
	return len(record) > 1 && record[0] == recordFormat && record[1] == 1
}

var errUnreadable = errors.New("this release cannot read it: if another member is newer, upgrade this one")

func parseEntry(records [][]byte) (e entry, _ error) {
	var packed []byte
	for _, record := range records {
		if len(record) < 2 || record[0] != recordFormat {
			return e, errUnreadable
		}
		packed = append(packed, record[2:]...)
	}
	body, err := s2.Decode(nil, packed)
	length, size := binary.Uvarint(body)
	if err != nil || size <= 0 || length > uint64(len(body)-size) {
		return e, errUnreadable
	}
	text, rest := body[size:size+int(length)], body[size+int(length):]
	e, err = parseJSON(text)
	switch {
	case err != nil:
		return e, fmt.Errorf("%w (%w)", errUnreadable, err)
	case len(rest) == 0:
	case e.Command != nil && e.Command.Result != nil:
		e.Command.Result.Encoded = rest
	case e.Command != nil && e.Command.Ingest != nil:
		e.Command.Ingest.Readings, err = parseReadings(rest)
	default:
		return e, errUnreadable
	}
	return e, err
}

// parseJSON refuses a field that it does not know, since ignoring one would set this member apart.
func parseJSON(text []byte) (e entry, err error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&e)
	return e, err
}

func parseReadings(data []byte) ([]sngraph.Reading, error) {
	text, at := string(data), 0 // the names share one copy
	readings := make([]sngraph.Reading, 0, len(data)/16)
	for r := (sngraph.Reading{}); at < len(data); readings = append(readings, r) {
		for _, name := range [...]*string{&r.Sensor, &r.Variable} {
			length, size := binary.Uvarint(data[at:])
			at += size
			if size <= 0 || length > uint64(len(data)-at) {
				return nil, errUnreadable
			} else if length > 0 {
				*name, at = text[at:at+int(length)-1], at+int(length)-1
			}
		}
		step, size := binary.Varint(data[at:])
		at += size + 8
		if size <= 0 || at > len(data) {
			return nil, errUnreadable
		}
		r.Time, r.Value = r.Time+allen.Instant(step), math.Float64frombits(binary.LittleEndian.Uint64(data[at-8:]))
	}
	return readings, nil
}

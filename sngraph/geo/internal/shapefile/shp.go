// Package shapefile reads the shapes (.shp) and the attributes (.dbf) of an Esri
// Shapefile. It trusts no count further than the file's length.
package shapefile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/paulmach/orb"
)

// Magic starts a .shp file.
const Magic = "\x00\x00\x27\x0a"

const headerSize = 100

// Kind is the type of a shape, apart from whether it has heights or measures.
type Kind uint32

// The kinds that are read. Any other has no parts.
const (
	Point      Kind = 1
	PolyLine   Kind = 3
	MultiPoint Kind = 8
)

func kindAt(data []byte) Kind {
	if code := binary.LittleEndian.Uint32(data); code < 30 {
		return Kind(code % 10)
	}
	return 0
}

// KindOf returns the kind that a file's header gives for all its shapes.
func KindOf(header []byte) Kind {
	if len(header) < headerSize {
		return 0
	}
	return kindAt(header[32:])
}

// Shape is a record's geometry. Points make one part.
type Shape struct {
	Kind  Kind
	Parts orb.MultiLineString
}

// Shapes reads a .shp file.
func Shapes(data []byte) (shapes []Shape, err error) {
	if len(data) < headerSize {
		return nil, errors.New("the file is cut short")
	}
	length := 2 * int64(binary.BigEndian.Uint32(data[24:]))
	if length < headerSize || length > int64(len(data)) {
		return nil, fmt.Errorf("the file is cut short: it has %d bytes of %d", len(data), length)
	}
	for rest := data[headerSize:length]; len(rest) > 0; {
		var size int64
		if len(rest) >= 8 {
			size = 2 * int64(binary.BigEndian.Uint32(rest[4:]))
		}
		if size < 4 || size > int64(len(rest)-8) {
			return nil, fmt.Errorf("shape %d is cut short", len(shapes)+1)
		}
		shape, valid := readShape(rest[8:][:size])
		if !valid {
			return nil, fmt.Errorf("shape %d is damaged", len(shapes)+1)
		}
		shapes, rest = append(shapes, shape), rest[8+size:]
	}
	return shapes, nil
}

func readShape(record []byte) (s Shape, valid bool) {
	const afterBox = 36
	number := func(offset int64) int64 {
		if offset+4 > int64(len(record)) {
			return math.MaxUint32 // more than any record holds
		}
		return int64(binary.LittleEndian.Uint32(record[offset:]))
	}
	var parts, points, firstPoint int64
	s.Kind = kindAt(record)
	switch s.Kind {
	case Point:
		parts, points, firstPoint = 1, 1, 4
	case MultiPoint:
		parts, points, firstPoint = 1, number(afterBox), afterBox+4
	case PolyLine:
		parts, points = number(afterBox), number(afterBox+4)
		firstPoint = afterBox + 8 + 4*parts
	}
	if firstPoint+16*points > int64(len(record)) {
		return s, false
	}
	start := int64(0)
	for i := range parts {
		end := points
		if i+1 < parts {
			end = number(afterBox + 8 + 4*(i+1))
		}
		if end < start || end > points {
			return s, false
		}
		var part orb.LineString
		for ; start < end; start++ {
			at := record[firstPoint+16*start:]
			part = append(part, orb.Point{math.Float64frombits(binary.LittleEndian.Uint64(at)), math.Float64frombits(binary.LittleEndian.Uint64(at[8:]))})
		}
		if len(part) > 0 {
			s.Parts = append(s.Parts, part)
		}
	}
	return s, true
}

// Package wire reads and writes the primitive fields of stored records.
//
//	number    varint
//	text      length, bytes
//	float     8 bytes, little-endian IEEE 754
//	decimal   twice the number of thousandths, if that is exact | 1, float
//	interval  start − previous end, end − start (wrapping, so open ends fit)
//	value     's' text | 'n' float | 't' | 'f'
package wire

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Writer is a record being built.
type Writer []byte

// Count writes a number that is not negative.
func (w *Writer) Count(n int) { *w = binary.AppendUvarint(*w, uint64(n)) }

// Int writes a signed number.
func (w *Writer) Int(n int64) { *w = binary.AppendVarint(*w, n) }

// Text writes a string.
func (w *Writer) Text(s string) { w.Count(len(s)); *w = append(*w, s...) }

// Bytes writes a byte string.
func (w *Writer) Bytes(b []byte) { w.Count(len(b)); *w = append(*w, b...) }

// Float writes every bit of f.
func (w *Writer) Float(f float64) { *w = binary.LittleEndian.AppendUint64(*w, math.Float64bits(f)) }

// Decimal writes every bit of f, in few bytes if it has at most three decimals.
func (w *Writer) Decimal(f float64) {
	if thousandths := int64(math.RoundToEven(f * 1000)); math.Abs(f) < 1e12 && math.Float64bits(float64(thousandths)/1000) == math.Float64bits(f) {
		w.Int(2 * thousandths)
		return
	}
	w.Int(1)
	w.Float(f)
}

// Interval writes i relative to the end of the one before.
func (w *Writer) Interval(i allen.Interval, previous allen.Instant) {
	w.Int(int64(i.Start - previous))
	w.Int(int64(i.End - i.Start))
}

// Intervals writes a list of intervals.
func (w *Writer) Intervals(intervals []allen.Interval) {
	w.Count(len(intervals))
	var previous allen.Instant
	for _, i := range intervals {
		w.Interval(i, previous)
		previous = i.End
	}
}

// Value writes a string, a float64 or a bool.
func (w *Writer) Value(value any) {
	switch v := value.(type) {
	case string:
		*w = append(*w, 's')
		w.Text(v)
	case float64:
		*w = append(*w, 'n')
		w.Float(v)
	default:
		tag := byte('f')
		if value == true {
			tag = 't'
		}
		*w = append(*w, tag)
	}
}

// ErrDamaged reports a record that does not follow its format.
var ErrDamaged = errors.New("the store is damaged")

// Reader consumes a record. After the first fault it returns zeros and keeps
// the fault for [Reader.Err].
type Reader struct {
	rest    []byte
	damaged bool
}

// NewReader reads from data without copying it.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// More reports whether anything is left to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Fail marks the record as damaged.
func (r *Reader) Fail() { r.rest, r.damaged = nil, true }

// Err returns [ErrDamaged] after a fault or if bytes were left unread.
func (r *Reader) Err() error {
	if r.damaged || r.More() {
		return ErrDamaged
	}
	return nil
}

// Take returns the next n bytes, or nil.
func (r *Reader) Take(n int) []byte {
	if n > len(r.rest) {
		r.Fail()
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

// Count reads a number that is not negative.
func (r *Reader) Count() int {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > math.MaxInt32 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

// Length reads the length of a list, which the rest of the record must be able to hold.
func (r *Reader) Length() int {
	n := r.Count()
	if n > len(r.rest) {
		r.Fail()
		return 0
	}
	return n
}

// Int reads a signed number.
func (r *Reader) Int() int64 {
	n, size := binary.Varint(r.rest)
	if size <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// Bytes reads a byte string, which shares the record's memory.
func (r *Reader) Bytes() []byte { return r.Take(r.Count()) }

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Float reads a float64.
func (r *Reader) Float() float64 {
	if bits := r.Take(8); bits != nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(bits))
	}
	return 0
}

// Decimal reads a float64 that [Writer.Decimal] wrote.
func (r *Reader) Decimal() float64 {
	if n := r.Int(); n != 1 {
		return float64(n/2) / 1000
	}
	return r.Float()
}

// Interval reads an interval relative to the end of the one before.
func (r *Reader) Interval(previous allen.Instant) allen.Interval {
	start := previous + allen.Instant(r.Int())
	return allen.Interval{Start: start, End: start + allen.Instant(r.Int())}
}

// Intervals reads a list of intervals.
func (r *Reader) Intervals() []allen.Interval {
	intervals := make([]allen.Interval, r.Length())
	var previous allen.Instant
	for k := range intervals {
		intervals[k] = r.Interval(previous)
		previous = intervals[k].End
	}
	return intervals
}

// Value reads a string, a float64 or a bool.
func (r *Reader) Value() any {
	switch string(r.Take(1)) {
	case "s":
		return r.Text()
	case "n":
		return r.Float()
	case "t":
		return true
	case "f":
		return false
	}
	r.Fail()
	return nil
}

// Package block compresses a run of one series' readings without losing a bit.
//
//	block   count, column of times, values
//	values  0, exponent, column of decimal mantissas
//	      | 1, zstd of the float bits (when decimals would not be exact)
//	column  VictoriaMetrics marshal type, first item, bytes
package block

import (
	"fmt"
	"math"
	"slices"

	"github.com/VictoriaMetrics/VictoriaMetrics/lib/decimal"
	"github.com/VictoriaMetrics/VictoriaMetrics/lib/encoding"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

// MaxPoints is the most that one block holds.
const MaxPoints = 8192

const (
	lossless = 64 // bits of precision

	decimals  = 0
	floatBits = 1
)

// Point is one reading of a series.
type Point struct {
	Time  allen.Instant `json:"time"`
	Value float64       `json:"value"`
}

// Codec holds the buffers that encoding and decoding reuse.
type Codec struct {
	ints         []int64
	floats, back []float64
	bytes        []byte
}

// Encode compresses between one and MaxPoints points in time order.
func (c *Codec) Encode(points []Point) []byte {
	c.ints, c.floats = c.ints[:0], c.floats[:0]
	for _, p := range points {
		c.ints, c.floats = append(c.ints, int64(p.Time)), append(c.floats, p.Value)
	}
	var w wire.Writer
	w.Count(len(points))
	c.writeColumn(&w)

	// The decimal form drops digits beside an outlier, so it must prove itself.
	exponent, few := c.takeFewDecimals()
	if !few {
		c.ints, exponent = decimal.AppendFloatToDecimal(c.ints[:0], c.floats)
	}
	c.back = decimal.AppendDecimalToFloat(c.back[:0], c.ints, exponent)
	if slices.EqualFunc(c.floats, c.back, sameBits) {
		w.Count(decimals)
		w.Int(int64(exponent))
		c.writeColumn(&w)
		return w
	}
	raw := wire.Writer(c.bytes[:0])
	for _, f := range c.floats {
		raw.Float(f)
	}
	w.Count(floatBits)
	w.Bytes(encoding.CompressZSTDLevel(nil, raw, 1))
	return w
}

// takeFewDecimals is a short cut for the commonest gauges, which give up to three.
func (c *Codec) takeFewDecimals() (exponent int16, ok bool) {
	for places, scale := range [...]float64{1, 10, 100, 1000} {
		if c.takeScaled(scale) {
			return int16(-places), true
		}
	}
	return 0, false
}

func (c *Codec) takeScaled(scale float64) bool {
	for i, f := range c.floats {
		c.ints[i] = int64(math.RoundToEven(f * scale))
		if float64(c.ints[i])/scale != f {
			return false
		}
	}
	return true
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

func (c *Codec) writeColumn(w *wire.Writer) {
	data, kind, first := encoding.MarshalValues(c.bytes[:0], c.ints, lossless)
	c.bytes = data
	w.Count(int(kind))
	w.Int(first)
	w.Bytes(data)
}

// Count returns the number of points in a block without decoding it.
func Count(data []byte) int { return wire.NewReader(data).Count() }

// Decode replaces the contents of points with those of a block.
func (c *Codec) Decode(points []Point, data []byte) ([]Point, error) {
	r := wire.NewReader(data)
	count := r.Count()
	if count == 0 || count > MaxPoints {
		return nil, wire.ErrDamaged
	}
	if err := c.readColumn(r, count); err != nil {
		return nil, err
	}
	points = slices.Grow(points[:0], count)[:count]
	for i, t := range c.ints {
		points[i].Time = allen.Instant(t)
	}
	if err := c.readValues(r, count); err != nil {
		return nil, err
	}
	for i, value := range c.floats {
		points[i].Value = value
	}
	return points, r.Err()
}

func (c *Codec) readValues(r *wire.Reader, count int) (err error) {
	if r.Count() == decimals {
		exponent := int16(r.Int())
		err := c.readColumn(r, count)
		c.floats = decimal.AppendDecimalToFloat(c.floats[:0], c.ints, exponent)
		return err
	}
	if c.bytes, err = encoding.DecompressZSTD(c.bytes[:0], r.Bytes()); err != nil {
		return fmt.Errorf("%w: %w", wire.ErrDamaged, err)
	}
	raw := wire.NewReader(c.bytes)
	c.floats = c.floats[:0]
	for range count {
		c.floats = append(c.floats, raw.Float())
	}
	return raw.Err()
}

func (c *Codec) readColumn(r *wire.Reader, count int) (err error) {
	kind, first, data := encoding.MarshalType(r.Count()), r.Int(), r.Bytes()
	if count == 1 && kind != encoding.MarshalTypeConst { // the library would panic
		return wire.ErrDamaged
	}
	if c.ints, err = encoding.UnmarshalValues(c.ints[:0], data, kind, first, count); err != nil {
		return fmt.Errorf("%w: %w", wire.ErrDamaged, err)
	}
	return nil
}

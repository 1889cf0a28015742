package sensors

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Scale says how one sensor's readings of a variable become categories.
type Scale struct {
	Categories []string `json:"categories"`
	// Bounds ascend. A value's plain category is given by how many are at or below it.
	Bounds []float64 `json:"bounds"`
	// Hysteresis delays the way back to the Normal category, by default the first.
	Normal     string  `json:"normal,omitempty"`
	Hysteresis float64 `json:"hysteresis,omitempty"`
	// Hold is the longest that a reading holds. Zero is until the next one.
	Hold allen.Duration `json:"hold,omitempty"`
	// With a Median of n, a reading is categorised as the median of itself and
	// the n-1 before it since the last gap.
	Median int `json:"median,omitempty"`

	Calibration
	// Range is the least and the most that is plausible. A value outside it, like a
	// missing marker, is kept and counts as not sent. With no Hold it ends the Value.
	Range []float64 `json:"range,omitempty"`
	Watch

	Periods []Period `json:"periods,omitempty"`
}

func (s *Scale) plausible(value float64) bool {
	return !math.IsNaN(value) && value != gone && (s.Range == nil || (s.Range[0] <= value && value <= s.Range[1]))
}

// NormalIndex returns the place of the normal category.
func (s *Scale) NormalIndex() int { return max(slices.Index(s.Categories, s.Normal), 0) }

// Validate says what is wrong with the scale, if anything.
func (s Scale) Validate() error {
	switch {
	case len(s.Categories) == 0:
		return errors.New("categories are missing, such as [Normal, High]")
	case len(s.Bounds) != len(s.Categories)-1:
		return fmt.Errorf("%d categories need %d bounds, not %d", len(s.Categories), len(s.Categories)-1, len(s.Bounds))
	case s.Normal != "" && !slices.Contains(s.Categories, s.Normal):
		return fmt.Errorf("normal is %q, which is not one of the categories%s", s.Normal, suggest.Hint(s.Normal, s.Categories))
	case s.Hysteresis < 0 || !finite(s.Hysteresis):
		return errors.New("hysteresis must be a number, zero or more")
	case s.Hold < 0:
		return errors.New("hold cannot be negative")
	case s.Median < 0 || s.Median > longestMedian:
		return fmt.Errorf("median takes a number of readings from 1 to %d, such as 3", longestMedian)
	case s.Range != nil && (len(s.Range) != 2 || s.Range[0] >= s.Range[1]):
		return errors.New("range takes the least and the most that is plausible, such as [-500, 9000]")
	case s.Factor != nil && *s.Factor == 0:
		return errors.New("scale cannot be 0")
	}
	for i, name := range s.Categories {
		if name == "" || slices.Contains(s.Categories[:i], name) {
			return fmt.Errorf("the category %q is empty or repeated", name)
		}
	}
	for i, bound := range s.Bounds {
		if !finite(bound) || (i > 0 && bound <= s.Bounds[i-1]) {
			return fmt.Errorf("bounds must be numbers that ascend, unlike %v", s.Bounds)
		}
	}
	return s.validatePeriods()
}

const longestMedian = 1000

func finite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

// none stands for the category of a sensor that has no value.
const none = -1

// categoriser is a Scale made ready for use.
type categoriser struct {
	Scale
	values []sngraph.Value // the categories, boxed once
	normal int
	// release[k] is where the way back to normal crosses Bounds[k].
	release []float64
	// With periods, each set of them has its own, and this has only their widest hold and median.
	bySet map[uint64]*categoriser
}

func newCategoriser(s Scale) *categoriser {
	c := &categoriser{Scale: s.Widest(), normal: s.NormalIndex()}
	for _, name := range s.Categories {
		c.values = append(c.values, name)
	}
	for k, bound := range s.Bounds {
		if k < c.normal {
			c.release = append(c.release, addDecimals(bound, s.Hysteresis))
		} else {
			c.release = append(c.release, addDecimals(bound, -s.Hysteresis))
		}
	}
	if c.Hold == 0 {
		c.Hold = allen.Endless
	}
	if len(s.Periods) > 0 {
		c.bySet = map[uint64]*categoriser{}
		for _, set := range s.periodSets() {
			c.bySet[set] = newCategoriser(s.with(set))
		}
	}
	return c
}

// at returns the categoriser for a reading of some time.
func (c *categoriser) at(t allen.Instant) *categoriser {
	if c.bySet == nil {
		return c
	}
	return c.bySet[c.periodsAt(t)]
}

// addDecimals adds two numbers as they were written. In binary, 1.1 - 0.2 is
// more than 0.9, which would release a sensor that reads exactly 0.9.
func addDecimals(a, b float64) float64 {
	x, _ := new(big.Rat).SetString(strconv.FormatFloat(a, 'g', -1, 64))
	y, _ := new(big.Rat).SetString(strconv.FormatFloat(b, 'g', -1, 64))
	sum, _ := x.Add(x, y).Float64()
	return sum
}

// next returns the category that a value gives a sensor that was in previous.
func (c *categoriser) next(previous int, value float64) int {
	if !c.plausible(value) {
		return none
	}
	plain := 0
	for plain < len(c.Bounds) && c.Bounds[plain] <= value {
		plain++
	}
	for k := previous; k > max(plain, c.normal); k-- {
		if value >= c.release[k-1] {
			return k
		}
	}
	for k := previous; k != none && k < min(plain, c.normal); k++ {
		if value < c.release[k] {
			return k
		}
	}
	return plain
}

// middle returns the median of some values, which it sorts. Of two middle ones
// it takes that nearer to the normal category.
func (s *Scale) middle(values []float64) float64 {
	normal := s.NormalIndex()
	slices.Sort(values)
	lower, upper := values[(len(values)-1)/2], values[len(values)/2]
	switch {
	case normal == 0:
		return lower
	case normal == len(s.Bounds):
		return upper
	case lower+upper < s.Bounds[normal-1]+s.Bounds[normal]:
		return upper
	}
	return lower
}

// value returns the Value of a category, or nil for none.
func (c *categoriser) value(category int) sngraph.Value {
	if category == none {
		return nil
	}
	return c.values[category]
}

func (c *categoriser) index(value sngraph.Value) int { return slices.Index(c.values, value) }

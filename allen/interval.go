package allen

import "encoding/json"

// Interval is the half-open stretch of time [Start, End).
type Interval struct {
	Start Instant `json:"start"`
	End   Instant `json:"end"`
}

// Always returns the whole time line.
func Always() Interval { return Interval{Start: Beginning, End: Forever} }

// Since returns the interval from t until changed.
func Since(t Instant) Interval { return Interval{Start: t, End: Forever} }

// Moment returns the interval that holds the one instant t.
func Moment(t Instant) Interval { return Interval{Start: t, End: t.Add(Millisecond)} }

// Empty reports whether i holds no instant.
func (i Interval) Empty() bool { return i.Start >= i.End }

// Contains reports whether t lies in i.
func (i Interval) Contains(t Instant) bool { return i.Start <= t && t < i.End }

// Covers reports whether j lies inside i.
func (i Interval) Covers(j Interval) bool { return i.Start <= j.Start && j.End <= i.End }

// Intersects reports whether i and j share an instant.
func (i Interval) Intersects(j Interval) bool { return !i.Intersect(j).Empty() }

// Intersect returns the instants in both intervals, which may be empty.
func (i Interval) Intersect(j Interval) Interval {
	return Interval{Start: max(i.Start, j.Start), End: min(i.End, j.End)}
}

// Hull returns the shortest interval that covers i and j.
func (i Interval) Hull(j Interval) Interval {
	switch {
	case i.Empty():
		return j
	case j.Empty():
		return i
	}
	return Interval{Start: min(i.Start, j.Start), End: max(i.End, j.End)}
}

// Widen moves both ends outward by d.
func (i Interval) Widen(d Duration) Interval {
	return Interval{Start: i.Start.Add(-d), End: i.End.Add(d)}
}

// Duration returns the length of i, which is [Endless] if an end is open.
func (i Interval) Duration() Duration { return max(i.End.Sub(i.Start), 0) }

func (i Interval) String() string { return "[" + i.Start.String() + ", " + i.End.String() + ")" }

// UnmarshalJSON reads a null or missing end as open.
func (i *Interval) UnmarshalJSON(data []byte) error {
	ends := struct{ Start, End Instant }{Forever, Forever}
	if err := json.Unmarshal(data, &ends); err != nil {
		return err
	}
	if ends.Start == Forever {
		ends.Start = Beginning
	}
	*i = Interval(ends)
	return nil
}

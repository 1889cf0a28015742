package payload

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Result is what a payload held.
type Result struct {
	Readings []sngraph.Reading
	Problems []error // of which the last may be an [*Unlisted]
	// Runs give the readings' provenance, where any has one.
	Runs Runs
}

// Provenance is what is known of a reading besides its four fields.
type Provenance struct {
	// Untimed says that its time is only that of its arrival.
	Untimed bool `json:"untimed,omitempty"`
	// Series is the measurement and the other tags of its line, if it came as line protocol.
	Series string `json:"series,omitempty"`
}

// Run is the provenance of a list's readings from an index on, until the next run.
type Run struct {
	From int `json:"from"`
	Provenance
}

// Runs are in order. Readings before the first have the zero provenance.
type Runs []Run

// Mark gives a provenance to the readings from an index on, which is not before the last run's.
func (runs *Runs) Mark(from int, p Provenance) {
	var last Provenance
	if len(*runs) > 0 {
		last = (*runs)[len(*runs)-1].Provenance
	}
	if p != last {
		*runs = append(*runs, Run{From: from, Provenance: p})
	}
}

// Of yields each of the readings that the runs describe, with its provenance.
func (runs Runs) Of(readings []sngraph.Reading) iter.Seq2[*sngraph.Reading, *Provenance] {
	return func(yield func(*sngraph.Reading, *Provenance) bool) {
		current, rest := new(Provenance), runs
		for i := range readings {
			for len(rest) > 0 && rest[0].From <= i {
				current, rest = &rest[0].Provenance, rest[1:]
			}
			if !yield(&readings[i], current) {
				return
			}
		}
	}
}

// Append adds a reading.
func (r *Result) Append(reading sngraph.Reading, p Provenance) {
	r.Runs.Mark(len(r.Readings), p)
	r.Readings = append(r.Readings, reading)
}

// Past this many, problems are only counted, or a body of rubbish would take far more memory than its size.
const problemsListed = 20_000

// Unlisted stands for the problems that a result had no room to spell out.
type Unlisted struct {
	Missing int   // those that are [ErrNoValue]
	Lost    int   // the others
	First   error // of the lost
}

func (u *Unlisted) Error() string {
	if u.First == nil {
		return fmt.Sprintf("%d more parts have no value", u.Missing)
	}
	return fmt.Sprintf("%d more parts gave no reading, such as: %v", u.Missing+u.Lost, u.First)
}

// Report adds a problem or, once there are very many, counts it.
func (r *Result) Report(problem error) {
	more, several := problem.(*Unlisted) //nolint:errorlint // it is never wrapped
	rest := r.unlisted()
	if rest == nil {
		if !several && len(r.Problems) < problemsListed {
			r.Problems = append(r.Problems, problem)
			return
		}
		rest = new(Unlisted)
		r.Problems = append(r.Problems, rest)
	}
	switch {
	case several:
		rest.Missing += more.Missing
		rest.Lost += more.Lost
		rest.First = cmp.Or(rest.First, more.First)
	case errors.Is(problem, ErrNoValue):
		rest.Missing++
	default:
		rest.Lost++
		rest.First = cmp.Or(rest.First, problem)
	}
}

func (r *Result) unlisted() *Unlisted {
	if len(r.Problems) == 0 {
		return nil
	}
	rest, _ := r.Problems[len(r.Problems)-1].(*Unlisted) //nolint:errorlint // it is never wrapped
	return rest
}

// CountProblems returns how many are [ErrNoValue] and how many are not, the unlisted included.
func (r *Result) CountProblems() (missing, lost int) {
	listed := r.Problems
	if rest := r.unlisted(); rest != nil {
		listed, missing, lost = listed[:len(listed)-1], rest.Missing, rest.Lost
	}
	for _, problem := range listed {
		if errors.Is(problem, ErrNoValue) {
			missing++
		} else {
			lost++
		}
	}
	return missing, lost
}

// Allowed lists the sensors that a sender may write. A name that ends in * stands
// for all that begin like it.
type Allowed []string

func (a Allowed) includes(sensor string) bool {
	return slices.ContainsFunc(a, func(name string) bool {
		prefix, open := strings.CutSuffix(name, "*")
		return name == sensor || (open && strings.HasPrefix(sensor, prefix))
	})
}

// Restrict turns the readings of other sensors into problems.
func (a Allowed) Restrict(r Result, sender string) Result {
	var kept Result
	for _, problem := range r.Problems {
		kept.Report(problem)
	}
	for reading, provenance := range r.Runs.Of(r.Readings) {
		if a.includes(reading.Sensor) {
			kept.Append(*reading, *provenance)
		} else {
			kept.Report(fmt.Errorf("%.300q is not among the sensors that %s may write", reading.Sensor, sender))
		}
	}
	return kept
}

package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	regimes = 3
	block   = 128 // examples at a time, which stay in the processor's cache
)

// model forecasts the change at one sensor over one lead.
type model struct {
	// The coefficients that hold at each of three levels. Between those they are blended.
	levels       [regimes]float64
	coefficients [regimes][]float32
	limits       []float32 // of each feature, either way
	largest      float64   // change that it will forecast

	spread    [spreadTerms]float64
	quantiles [len(shares)]float64 // of the error, in spreads
	samples   int
}

// place returns the regime below a level, and how far that is on the way to the next.
func (m *model) place(level float64) (lower int, along float64) {
	for lower < regimes-2 && level > m.levels[lower+1] {
		lower++
	}
	switch from, to := m.levels[lower], m.levels[lower+1]; {
	case level <= from:
		return lower, 0
	case level >= to:
		return lower, 1
	default:
		return lower, (level - from) / (to - from)
	}
}

func (m *model) share(regime int, level float64) float64 {
	lower, along := m.place(level)
	return max(1-math.Abs(float64(lower-regime)+along), 0)
}

// predict returns the change, and how much the features pull either way.
func (m *model) predict(x []float64, level float64) (change, pull float64) {
	lower, along := m.place(level)
	below, above, limits := m.coefficients[lower][:len(x)], m.coefficients[lower+1][:len(x)], m.limits[:len(x)]
	for j, value := range x {
		if limit := float64(limits[j]); math.Abs(value) > limit {
			value = math.Copysign(limit, value)
		}
		term := value * (float64(below[j]) + along*float64(above[j]-below[j]))
		change, pull = change+term, pull+math.Abs(term)
	}
	return min(max(change, -m.largest), m.largest), pull
}

// novelty is 0 while each feature is within what it was fitted to, and 1 once any is twice that.
func (m *model) novelty(x []float64) (novelty float64) {
	for j, value := range x {
		if m.limits[j] > 0 {
			novelty = max(novelty, 2*math.Abs(value)/float64(m.limits[j])-1)
		}
	}
	return min(novelty, 1)
}

// examples are what a model is fitted to.
type examples struct {
	width   int
	apart   float64   // how many of them are so far apart as to say something new
	x       []float64 // row after row
	steps   []int
	levels  []float64
	changes []float64
	weights []float64 // how many steps each stands for
}

func (e *examples) row(i int) []float64 { return e.x[i*e.width : (i+1)*e.width] }

// choose takes up to so many steps, evenly in time but more where the sensor or its inputs are moving.
func (v *view) choose(most int, activity []float64) *examples {
	usable := func(i int) bool { return !math.IsNaN(v.own.at(i+v.lead) - v.own.values[i]) }
	total := 0.0
	for i, a := range activity {
		if usable(i) {
			total += a
		}
	}
	e, spacing, due := new(examples), total/float64(most), 0.0
	for i, a := range activity {
		if !usable(i) {
			continue
		}
		due += min(a/spacing, 1)
		if due < 1 {
			continue
		}
		due--
		if len(e.steps) == 1 {
			e.x = slices.Grow(e.x, len(e.x)*min(most, len(activity)))
		}
		e.x, e.steps, e.weights = v.row(e.x, i), append(e.steps, i), append(e.weights, max(spacing/a, 1))
		e.levels, e.changes = append(e.levels, v.own.values[i]), append(e.changes, v.own.values[i+v.lead]-v.own.values[i])
	}
	e.width, e.apart = len(e.x)/max(len(e.steps), 1), min(float64(len(e.steps)), floats.Sum(e.weights)/float64(v.lead))
	return e
}

// activity rates each step by how much was changing just before it, as a multiple of the usual.
func (f *frame) activity() []float64 {
	const span = 4
	activity := make([]float64, len(f.own.values))
	grids := append([]*grid{f.own}, f.others[:min(len(f.others), 4)]...)
	for _, g := range grids {
		usual := 0.0
		for i := span; i < len(activity); i++ {
			usual += math.Abs(known(g.values[i] - g.values[i-span]))
		}
		for i := span; i < len(activity) && usual > 0; i++ {
			activity[i] += math.Abs(known(g.values[i]-g.values[i-span])) * float64(len(activity)) / usual / float64(len(grids))
		}
	}
	for i := range activity {
		activity[i] += 0.5
	}
	return activity
}

// weightedQuantiles returns the values below which some ascending shares of the weight lie.
func weightedQuantiles(values, weights []float64, shares ...float64) []float64 {
	sorted, order := slices.Clone(values), make([]int, len(values))
	floats.Argsort(sorted, order)
	quantiles, total, passed, i := make([]float64, len(shares)), floats.Sum(weights), 0.0, 0
	for k, share := range shares {
		for ; i < len(order)-1 && passed+weights[order[i]] < share*total; i++ {
			passed += weights[order[i]]
		}
		quantiles[k] = sorted[i]
	}
	return quantiles
}

// fit minimises the absolute error by reweighted ridge regression. It returns nil if there is too little to learn from.
func fit(e *examples, falls bool) *model {
	const fewest = 30
	usualChange := floats.Norm(e.changes, 1) / float64(max(len(e.changes), 1))
	if len(e.steps) < fewest || usualChange == 0 {
		return nil
	}
	m := &model{limits: make([]float32, e.width), largest: 2 * floats.Norm(e.changes, math.Inf(1)), samples: len(e.steps)}
	ranks := []float64{0.3, 0.8, 0.985}
	if falls {
		ranks = []float64{1 - ranks[2], 1 - ranks[1], 1 - ranks[0]}
	}
	copy(m.levels[:], weightedQuantiles(e.levels, e.weights, ranks...))
	for i := range e.steps {
		for j, value := range e.row(i) {
			if limit := float32(2 * math.Abs(value)); limit > m.limits[j] {
				m.limits[j] = limit
			}
		}
	}
	residuals, importance := slices.Clone(e.changes), make([]float64, len(e.steps))
	for i, weight := range e.weights {
		importance[i] = math.Sqrt(weight) // so that waves count for more than their share of the time
	}
	weights, scratch := make([]float64, len(e.steps)), make([]float64, block*(e.width+1))
	// The first rounds only find the weights, for which some of the examples will do.
	for round := 3; round > 0; round-- {
		stride := 1
		if round > 1 {
			stride = max(min(len(e.steps)/(8*e.width), 4), 1)
		}
		for i, residual := range residuals {
			weights[i] = importance[i] / (math.Abs(residual) + 0.2*usualChange)
		}
		if !m.solve(e, weights, scratch, stride) {
			return nil
		}
		for i := 0; i < len(residuals) && round > 1; i++ {
			change, _ := m.predict(e.row(i), e.levels[i])
			residuals[i] = e.changes[i] - change
		}
	}
	return m
}

// solve fits each regime to its own examples, and a little to all the others.
func (m *model) solve(e *examples, weights, scratch []float64, stride int) bool {
	// With the change as one more column, one product gives both sides of the normal equations.
	size := e.width + 1
	var own [regimes]*mat.SymDense
	all := mat.NewSymDense(size, nil)
	for k := range own {
		var members []int
		var roots []float64
		for i, level := range e.levels {
			if share := m.share(k, level); share > 0 && i%stride == 0 {
				members, roots = append(members, i), append(roots, math.Sqrt(share*weights[i]))
			}
		}
		own[k] = mat.NewSymDense(size, nil)
		for from := 0; from < len(members); from += block {
			count := min(block, len(members)-from)
			columns := scratch[:size*count]
			for c, i := range members[from : from+count] {
				for j, value := range e.row(i) {
					columns[j*count+c] = roots[from+c] * value
				}
				columns[e.width*count+c] = roots[from+c] * e.changes[i]
			}
			blas64.Syrk(blas.NoTrans, 1, blas64.General{Rows: size, Cols: count, Stride: count, Data: columns}, 1, own[k].RawSymmetric())
		}
		all.AddSym(all, own[k])
	}
	ridge := 0.15 * float64(e.width) / min(e.apart, float64(len(e.steps)/stride))
	for k := range own {
		gram, moments := mat.NewSymDense(e.width, nil), mat.NewVecDense(e.width, nil)
		mix := 0.01 + ridge
		mixed := func(i, j int) float64 { return own[k].At(i, j) + mix*all.At(i, j) }
		for i := range e.width {
			for j := i; j < e.width; j++ {
				gram.SetSym(i, j, mixed(i, j))
			}
			gram.SetSym(i, i, mixed(i, i)*(1+ridge)+1e-12)
			moments.SetVec(i, mixed(i, e.width))
		}
		var factors mat.Cholesky
		if !factors.Factorize(gram) {
			return false
		}
		_ = factors.SolveVecTo(moments, moments) // which only warns of features that differ in size
		m.coefficients[k] = m.coefficients[k][:0]
		for _, coefficient := range moments.RawVector().Data {
			m.coefficients[k] = append(m.coefficients[k], float32(coefficient))
		}
	}
	return true
}

// Package prometheus answers Prometheus' query API from a monitor's snapshot,
// with Prometheus' own PromQL engine.
//
// That engine lets every sample stand for one fixed time, where each of our
// readings has its own hold. So the fixed time is made longer than any history,
// and an instant selector is given a staleness marker wherever a value stops
// standing. A range selector is given the readings and nothing else.
//
// A series is read only when the engine comes to it, into a buffer that the next
// one reuses. Only points that can decide the answer are kept: those that an instant
// selector's steps see, which makes forecasts affordable, and for max_over_time and
// min_over_time the extreme between two steps.
package prometheus

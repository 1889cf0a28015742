// Package prometheus answers Prometheus' query API from a monitor's snapshot,
// with Prometheus' own PromQL engine.
//
// That engine lets every sample stand for one fixed time, where each of our
// readings has its own hold. So the fixed time is made longer than any history,
// and an instant selector is given a staleness marker wherever a value stops
// standing. A range selector is given the readings and nothing else.
//
// A series is read only when the engine comes to it, into a buffer that the next
// one reuses. Of an instant selector's points, only those that some step will see
// are kept, which is what makes forecasts affordable.
package prometheus

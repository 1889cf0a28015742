// Package monitor is the one writer that ties the product together: readings
// become Values, Values become incidents, and incidents become events in an outbox.
//
// Every change is a [Command]: plain data, stamped with the time before it is
// applied, so that the same commands always give the same state. The writer takes
// whatever is waiting, commits it with one sync, then acknowledges. When
// [Monitor.Apply] returns nil, the readings, the incidents that they changed and
// the events to send are all on disk.
//
// In a cluster a [Log] stands between Apply and the writer.
//
// # Files
//
// The writer:
//   - monitor.go opens, runs and closes it, and batches commits. command.go has what it takes.
//   - writer.go applies one command. records.go has its tables, and upgrade.go their migration.
//   - heavy.go and preparation.go work out long commands beside it. statement.go is T-GQL that writes.
//   - replica.go replays a cluster's log.
//   - disk.go and stopwatch.go notice a full disk and a stuck commit. verify.go audits the store.
//
// The configuration:
//   - model.go is the part that is stored, and route.go says what each receiver wants.
//   - network.go makes the graph follow it, and archive.go keeps what a change removed.
//
// Readings and sensors:
//   - ingest.go stores readings or sets them aside. provenance.go times those that have no
//     time, and keeps series of line protocol apart. polls.go serves polled sources.
//   - health.go has faults, clocks.go finds wrong clocks, and downtime.go records when a
//     sensor could not have been heard.
//
// Incidents and forecasts:
//   - incidents.go drives the rules' trackers, and incident_pages.go stores what they find.
//   - forecasts.go keeps the forecasters, outlook.go hands their results to the writer, and
//     watch.go warns of an incident that is forecast.
//   - silence.go and notes.go have operators' silences, acknowledgements and notes.
//
// Events:
//   - notifications.go finds what each receiver is owed, outbox.go queues it, and delivery.go
//     records what became of it.
//   - alert.go gathers an event's data, and message.go encodes it for a receiver.
//
// Snapshots:
//   - state.go has [State] and the totals. query_incidents.go and query_forecasts.go serve T-GQL.
//   - backtest.go, backtest_watches.go and other_bounds.go try rules and bounds on the past.
//
// Under api/internal, alerting decides what to send, wording writes and cuts it, forecast
// predicts readings, configlint finds doubtful configuration and selfmetrics writes the metrics.
package monitor

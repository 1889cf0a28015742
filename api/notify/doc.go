// Package notify delivers the events in a monitor's outbox. What each receiver is
// owed, after filters, silences and escalation, has been decided by package monitor.
//
// # Invariants
//
// Delivery is at least once. An event stays pending on disk until its receiver has
// taken it and that has been recorded, so a crash between the two repeats it, with the
// same id. The outbox is the only queue: all else here may be lost, and after a restart
// or a reload whatever is pending is tried at once.
//
// Each receiver has a worker of its own, so none waits for another, and the writer
// waits for none. A worker has up to eight messages on their way, but only one about
// each subject, such as an incident, and that is the oldest pending. So the events of a
// subject arrive in order, and one that fails holds back only its own subject. When
// there is room, a first attempt goes before a retry.
//
// A failure is retried after a wait that doubles, up to a limit. This package gives a
// message up only after eight refusals of its content (HTTP 400, 413 or 422, or a
// [Refusal] that stands for one). A receiver that is down is tried for as long as the
// outbox keeps the event. One that asks for a pause is sent nothing until that has
// passed, except the first attempt of a manual retry.
//
// A receiver whose alerts expire is also told again, at each [Options.Remind], of what
// is going on. That leaves out any subject with an event pending, and nothing new is
// started meanwhile, so it cannot reopen what has been resolved.
//
// [Options.Allowed] is asked just before each send, so that a cluster's member whose
// lease has run out starts no more.
//
// # Adding a receiver
//
//  1. In a file of this package, write a function that checks its settings and returns
//     a [Receiver]. For a chat service that takes JSON, follow [Slack] in chat.go, and
//     otherwise [Webhook]. Send makes one attempt, under a timeout, and is called from
//     several goroutines. Its errors hold no URL or secret, and an answer that is not a
//     success is a [*Refusal]: Endpoint.post does all that for HTTP. If its alerts
//     expire, add the method refresh, as in alertmanager.go.
//  2. In cmd/internal/config/receivers.go, add its name to receiverTypes and a case to
//     Receiver.build.
//  3. Test it in receivers_test.go, and describe it in docs/alerts.md.
//
// A program of your own only has to pass its Receiver to [Run], under the name that a
// route of the monitor's model gives.
package notify

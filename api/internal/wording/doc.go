// Package wording writes the titles and texts of alerts, for someone who has just been woken by one.
// It is handed the facts, and has no clock, store or receiver of its own.
//
// Users' text, such as a sensor's name, never starts a line of its own in the standard words.
//
//   - incident.go, fault.go and watch.go word the three kinds of event, and crest.go a forecast in one.
//   - phrases.go has names, times, amounts and lists.
//   - rank.go orders an incident's sensors, the worst first.
//   - template.go puts a receiver's own words in place of the standard ones.
//   - cut.go chooses what stays in a message that is too large.
package wording

package mqtt

import (
	"fmt"
	"strings"
)

// NATS spells a topic as a subject: levels are joined by ".", a dot within a
// level becomes "//", and an empty level becomes "/".

// subjectOf translates a topic or a filter.
func subjectOf(topic string) string {
	levels := strings.Split(topic, "/")
	for i, level := range levels {
		switch level {
		case "":
			levels[i] = "/"
		case "+":
			levels[i] = "*"
		case "#":
			levels[i] = ">"
		default:
			levels[i] = strings.ReplaceAll(level, ".", "//")
		}
	}
	return strings.Join(levels, ".")
}

// subjectsOf also covers the parent level, which "#" matches and ">" does not.
func subjectsOf(filter string) []string {
	if parent, ok := strings.CutSuffix(filter, "/#"); ok {
		return []string{subjectOf(parent), subjectOf(filter)}
	}
	return []string{subjectOf(filter)}
}

func topicOf(subject string) string {
	var topic strings.Builder
	topic.Grow(len(subject))
	for i := 0; i < len(subject); i++ {
		switch c := subject[i]; {
		case c == '.':
			topic.WriteByte('/')
		case c != '/':
			topic.WriteByte(c)
		case strings.HasPrefix(subject[i:], "//"):
			topic.WriteByte('.')
			i++
		}
	}
	return topic.String()
}

// checkEmbeddable refuses the topics and filters that NATS cannot carry.
func checkEmbeddable(topics ...string) error {
	for _, topic := range topics {
		if strings.ContainsAny(topic, " \t\n\r\f\x7f") {
			return fmt.Errorf("MQTT topic %.200q: the embedded broker does not allow white space or DEL in a topic", topic)
		}
	}
	return nil
}

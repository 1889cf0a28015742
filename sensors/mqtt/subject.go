package mqtt

import (
	"cmp"
	"fmt"
	"strings"
)

// NATS spells a topic as a subject: levels are joined by ".", a dot within a
// level becomes "//", and an empty level becomes "/".

// subjectOf translates a topic or a filter.
func subjectOf(topic string) string {
	levels := strings.Split(escapeTopic(topic), "/")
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
	return unescapeTopic(topic.String())
}

// filterOf translates the subject of a subscription.
func filterOf(subject string) string {
	levels := strings.Split(subject, ".")
	for i, level := range levels {
		levels[i] = cmp.Or(map[string]string{"*": "+", ">": "#"}[level], topicOf(level))
	}
	return strings.Join(levels, "/")
}

// NATS cannot carry these characters, nor a level that is one of its own wildcards. Each
// stands there as one of the noncharacters from U+FDD0 on, which MQTT lets a broker refuse.
const (
	uncarried    = " \t\n\r\f\x7f"
	stoodFor     = uncarried + "*>"
	firstStandIn = '\ufdd0'
)

func escapeTopic(topic string) string {
	if !strings.ContainsAny(topic, stoodFor) {
		return topic
	}
	levels := strings.Split(topic, "/")
	for i, level := range levels {
		levels[i] = strings.Map(func(r rune) rune {
			if strings.ContainsRune(uncarried, r) || level == "*" || level == ">" {
				return firstStandIn + rune(strings.IndexRune(stoodFor, r))
			}
			return r
		}, level)
	}
	return strings.Join(levels, "/")
}

func isStandIn(r rune) bool { return firstStandIn <= r && r < firstStandIn+rune(len(stoodFor)) }

func unescapeTopic(topic string) string {
	return strings.Map(func(r rune) rune {
		if isStandIn(r) {
			return rune(stoodFor[r-firstStandIn])
		}
		return r
	}, topic)
}

// longestCarried keeps a topic's subject, which can be three times as long, within what NATS stores.
const longestCarried = 20_000

// checkCarried refuses the few topics that even so cannot pass through NATS.
func checkCarried(topic string) error {
	if len(topic) > longestCarried || strings.ContainsFunc(topic, isStandIn) {
		return fmt.Errorf("MQTT topic %.200q: it is too long to be passed on, or has a Unicode noncharacter", topic)
	}
	return nil
}

// reserved reports whether a topic is under a name such as $SYS or $JS. The server's own API is among those.
func reserved(topic string) bool {
	first, _, _ := strings.Cut(topic, "/")
	return strings.HasPrefix(first, "$") && first == strings.ToUpper(first)
}

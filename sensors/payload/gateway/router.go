// Package gateway turns the messages of one MQTT broker into readings, whichever
// system sent them. Each message goes to the first [Source] whose topic fits.
//
// What is not a number never becomes one, and a bad field never costs its
// neighbours. A lost reading is a problem. Ordinary traffic, such as a join or
// text beside the numbers, is not. A message that gives nothing, for no reason
// that its format foresees, is a problem once a day for each topic.
package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/sparkplug"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/topic"
)

// Router decodes the messages of one broker, in order. It is not safe for concurrent use.
type Router struct {
	sources []*source
	filters []topic.Pattern // none covers another
	message fields.Message  // used again, to keep it off the heap
	*memory
}

type memory struct {
	sparkplug sparkplug.Host
	doubted   map[string]allen.Instant // by topic
	delivered map[uint64]delivery      // by the hash of a message
	seed      maphash.Seed
}

// remembered bounds each of the memory's maps.
const remembered = 1 << 14

// SourceError is what is wrong with one of a list of sources.
type SourceError struct {
	Index int
	Err   error
}

func (e *SourceError) Error() string { return fmt.Sprintf("source %d: %v", e.Index+1, e.Err) }
func (e *SourceError) Unwrap() error { return e.Err }

// NewRouter checks the sources, and fails with a [*SourceError]. Expected, which
// may be nil, says which variables are known to be numbers, so that text or null
// in their place is a lost reading.
func NewRouter(sources []Source, expected func(variable string) bool) (*Router, error) {
	if expected == nil {
		expected = func(string) bool { return false }
	}
	r := &Router{memory: &memory{doubted: map[string]allen.Instant{}, delivered: map[uint64]delivery{}, seed: maphash.MakeSeed()}}
	for i, written := range sources {
		s, err := written.compile()
		if err != nil {
			return nil, &SourceError{Index: i, Err: err}
		}
		s.settings.Expected = expected
		r.sources = append(r.sources, s)
		for _, pattern := range s.patterns {
			if filter := pattern.Filter(); !slices.ContainsFunc(r.filters, func(f topic.Pattern) bool { return f.Covers(filter) }) {
				r.filters = append(slices.DeleteFunc(r.filters, filter.Covers), filter)
			}
		}
	}
	return r, nil
}

// Shadowed reports whether the earlier sources take every message of source i.
func (r *Router) Shadowed(i int) bool {
	var earlier []topic.Pattern
	for _, s := range r.sources[:i] {
		earlier = append(earlier, s.patterns...)
	}
	for _, own := range r.sources[i].patterns {
		covered := slices.ContainsFunc(earlier, func(p topic.Pattern) bool { return p.Covers(own) })
		if !covered {
			return false
		}
	}
	return true
}

// Succeed takes over what another router has learnt, such as Sparkplug's aliases.
func (r *Router) Succeed(old *Router) { r.memory = old.memory }

// Filters returns the MQTT filters to subscribe to.
func (r *Router) Filters() (filters []string) {
	for _, filter := range r.filters {
		filters = append(filters, filter.String())
	}
	return filters
}

// Decoded is what became of a message.
type Decoded struct {
	payload.Result
	Source  *Source  // the one that took it, with its topics filled in; nil if none did
	Ignored []string // what was left out as ordinary, and why
	// A reply, if it has a topic, is to be published to the same broker.
	ReplyTopic string
	Reply      []byte
}

// Decode reads a message. The context gives its arrival and the default zone.
func (r *Router) Decode(topic string, body []byte, c payload.Context) Decoded {
	c.Arrived = c.Arrival()
	for _, s := range r.sources {
		for _, pattern := range s.patterns {
			if sensor, variable, fits := pattern.Match(topic); fits {
				c.Sensor, c.Variable, c.Zone = cmp.Or(s.ID, sensor), variable, cmp.Or(s.zone, c.Zone)
				if c.Units != nil {
					s.settings.Configured, c.Units = c.Units, &s.settings
				}
				r.message = fields.Message{Context: c, Settings: &s.settings, Topic: topic, Body: body}
				return r.read(s, &r.message)
			}
		}
	}
	var d Decoded
	if r.subscriptions(topic) == 0 { // else a filter had to be wider than its pattern
		d.Problems = []error{errors.New("no source takes this topic")}
	}
	return d
}

func (r *Router) read(s *source, m *fields.Message) (d Decoded) {
	if s.decode != nil {
		s.decode(m)
	} else {
		d.ReplyTopic, d.Reply = r.sparkplug.Decode(m)
	}
	wanted := !m.Only || m.Variable == "" || m.Names[m.Variable] != ""
	if len(m.Readings)+len(m.Problems) == 0 && wanted && !m.Ordinary {
		r.doubt(m)
	}
	if m.MoreIgnored > 0 {
		m.Ignored = append(m.Ignored, fmt.Sprintf("and %d more", m.MoreIgnored))
	}
	d.Result, d.Source, d.Ignored = m.Result, &s.Source, m.Ignored
	return d
}

// doubt lists a message that may be a status, or may show a mistake in the source.
func (r *Router) doubt(m *fields.Message) {
	if last, known := r.doubted[m.Topic]; known && m.Arrived.Sub(last) < allen.Day {
		return
	}
	if len(r.doubted) == remembered {
		clear(r.doubted)
	}
	r.doubted[m.Topic] = m.Arrived
	why := cmp.Or(strings.Join(m.Ignored[:min(len(m.Ignored), 5)], ", "), "it has no fields")
	m.Problem(fmt.Errorf("it gave no reading, which is listed once a day for each topic: %s", why))
}

func (r *Router) subscriptions(topic string) (n int) {
	for _, filter := range r.filters {
		if _, _, fits := filter.Match(topic); fits {
			n++
		}
	}
	return n
}

type delivery struct {
	at     allen.Instant
	copies int // that may yet come
}

// IsCopy reports whether a message is a further copy of one just seen. Some
// brokers send one for each of the filters that its topic fits.
func (r *Router) IsCopy(topic string, body []byte, arrived allen.Instant) bool {
	if len(r.filters) < 2 {
		return false
	}
	copies := r.subscriptions(topic) - 1
	if copies < 1 {
		return false
	}
	key := maphash.String(r.seed, topic) + 31*maphash.Bytes(r.seed, body)
	if first := r.delivered[key]; first.copies > 0 && arrived.Sub(first.at) < allen.Second {
		r.delivered[key] = delivery{at: first.at, copies: first.copies - 1}
		return true
	}
	if len(r.delivered) == remembered {
		clear(r.delivered)
	}
	r.delivered[key] = delivery{at: arrived, copies: copies}
	return false
}

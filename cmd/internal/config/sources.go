package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/api/service"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// MainBroker is the name of the broker under mqtt: the embedded one, or --broker.
const MainBroker = service.MainBroker

// Source is one kind of message on one broker.
type Source struct {
	gateway.Source
	Broker string `json:"broker"`
}

// Broker is a further broker to take messages from.
type Broker struct {
	URL      string `json:"url"`
	ClientID string `json:"client_id"`
	Username string `json:"username"`
	Password string `json:"password"`
	TLS      TLS    `json:"tls"`
}

// BrokerNames returns the names of all the brokers, the main one first.
func (c *Config) BrokerNames() []string {
	return append([]string{MainBroker}, slices.Sorted(maps.Keys(c.Brokers))...)
}

// A plain name can also be that of a folder, or part of a NATS subject.
var plainName = regexp.MustCompile(`^[\w-]{1,64}$`)

func (c *Config) checkSources() error {
	names := c.BrokerNames()
	for _, name := range names[1:] {
		path := join("brokers", name)
		if name == MainBroker {
			return c.decoder.within(path, errors.New("this is the name of the broker under mqtt: choose another"))
		} else if !plainName.MatchString(name) {
			return c.decoder.within(path, errors.New("a broker's name takes only letters, digits, _ and -"))
		} else if c.decoder.written[join(path, "url")] == "" {
			return c.decoder.within(path, errors.New("it needs a url, such as mqtts://host:8883"))
		}
	}
	for i, s := range c.Sources {
		if s.Broker != "" && !slices.Contains(names, s.Broker) {
			return c.decoder.within(join("sources", strconv.Itoa(i)), fmt.Errorf("there is no broker %q under brokers%s", s.Broker, suggest.Hint(s.Broker, names)))
		}
	}
	if err := c.HTTP.Influx.Validate(); err != nil {
		return c.decoder.within("http.influx", err)
	}
	if !c.takesDefault() && !slices.ContainsFunc(c.Sources, func(s Source) bool { return cmp.Or(s.Broker, MainBroker) == MainBroker }) {
		return c.decoder.within("mqtt.default_topic", errors.New("without it the main broker has no source: add one under sources"))
	}
	_, err := c.Routers()
	return err
}

// Routers returns a new router for each broker, by name.
func (c *Config) Routers() (routers map[string]*gateway.Router, err error) {
	routers = map[string]*gateway.Router{}
	for _, name := range c.BrokerNames() {
		if routers[name], err = c.router(name); err != nil {
			return nil, err
		}
	}
	return routers, nil
}

func (c *Config) router(broker string) (*gateway.Router, error) {
	var sources []gateway.Source
	var paths []string
	for i, s := range c.Sources {
		if cmp.Or(s.Broker, MainBroker) == broker {
			sources, paths = append(sources, s.Source), append(paths, join("sources", strconv.Itoa(i)))
		}
	}
	// A broker that serves one system, as The Things Stack's does, would refuse the default topic.
	if (broker == MainBroker && c.takesDefault()) || len(sources) == 0 {
		sources = append(sources, gateway.Default())
	}
	router, err := gateway.NewRouter(sources, c.Reads)
	if bad, placed := errors.AsType[*gateway.SourceError](err); placed {
		return nil, c.decoder.within(paths[bad.Index], bad.Err)
	}
	for i, path := range paths {
		if router.Shadowed(i) {
			return nil, c.decoder.within(path, errors.New("an earlier source takes all its topics: put the narrower one first"))
		}
	}
	return router, err
}

func (c *Config) takesDefault() bool { return c.MQTT.DefaultTopic == nil || *c.MQTT.DefaultTopic }

// HTTPRouter returns a router of every broker's sources, for messages that come by none.
func (c *Config) HTTPRouter() (*gateway.Router, error) {
	var sources []gateway.Source
	for _, s := range c.Sources {
		sources = append(sources, s.Source)
	}
	if c.takesDefault() {
		sources = append(sources, gateway.Default())
	}
	return gateway.NewRouter(sources, c.Reads)
}

// Reads reports whether readings of a variable give any Values.
func (c *Config) Reads(variable string) bool { return c.Model != nil && c.Model.Reads(variable) }

// CheckBrokers refuses a broker that no connection could be tried with.
func (c *Config) CheckBrokers() error {
	check := func(path, url, username, password string) error {
		return c.decoder.within(path, mqtt.ClientOptions{URL: url, Username: username, Password: password}.Validate())
	}
	var faults []error
	if m := c.MQTT; m.Broker != "" {
		faults = append(faults, check("mqtt.broker", m.Broker, m.Username, m.Password))
	}
	for _, name := range slices.Sorted(maps.Keys(c.Brokers)) {
		b := c.Brokers[name]
		faults = append(faults, check(join("brokers", name), b.URL, b.Username, b.Password))
	}
	return errors.Join(faults...)
}

// Connect starts a client of one of the further brokers.
func (c *Config) Connect(name string, o mqtt.ClientOptions) (_ *mqtt.Client, err error) {
	b, path := c.Brokers[name], join("brokers", name)
	o.URL, o.ClientID, o.Username, o.Password = b.URL, cmp.Or(b.ClientID, o.ClientID), b.Username, b.Password
	if o.TLS, err = c.LoadTLS(join(path, "tls"), b.TLS); err != nil {
		return nil, err
	}
	client, err := mqtt.Connect(o)
	return client, c.decoder.within(path, err)
}

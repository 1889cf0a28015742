package service

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// MainBroker is the name of the broker that every service has, embedded or external.
const MainBroker = "main"

// Options are the settings that hold until a service is closed. Only Dir is required.
type Options struct {
	// Dir holds the store, the embedded broker's files and the sessions on other brokers.
	Dir string
	// Monitor's logger and clock are the service's too.
	Monitor monitor.Options

	// Embedded returns the address, accounts and TLS of the embedded broker; the service
	// sets the rest. By default it listens on 127.0.0.1:1883.
	Embedded func() (mqtt.BrokerOptions, error)
	// External, if set, says how to reach a main broker that takes the embedded one's place.
	// It is called for each new client, so that a renewed certificate is used.
	External func() (mqtt.ClientOptions, error)
	// Gateways limits accounts of the embedded broker, by name, to some sensors.
	Gateways map[string]*payload.Allowed
	// MaxMessageBytes limits a payload: 1 MiB by default.
	MaxMessageBytes int

	Heartbeat Heartbeat
	Cluster   *Cluster // nil for a single monitor

	// Serve, if set, starts whatever else uses [Service.Monitor], such as an HTTP server.
	// That is stopped first of all, and started again if a snapshot replaces the store.
	Serve func() (stop func() error, _ error)
}

// Heartbeat is a URL, if any, that is called while the service is on duty and ready.
type Heartbeat struct {
	URL   string
	Every time.Duration // a minute by default
}

// Cluster makes a service a member of one. It needs either StartHub or Connect.
type Cluster struct {
	// Name tells this cluster from others on the same NATS. Members lists Node too.
	Name, Node string
	Members    []string
	LogBytes   uint64 // how much of the log is kept for members that are away

	// StartHub starts this member's embedded NATS server, with the settings of its MQTT port.
	StartHub func(mqtt.BrokerOptions) (*mqtt.Hub, error)
	// Connect connects to the user's own NATS.
	Connect func() (*nats.Conn, error)
}

func (o *Options) validate() error {
	heartbeat := notify.Endpoint{URL: o.Heartbeat.URL}
	switch {
	case o.Dir == "":
		return errors.New("a monitor needs a data folder")
	case heartbeat.URL != "" && (heartbeat.Validate() != nil || o.Heartbeat.Every < 0):
		return errors.New("the heartbeat needs a url that starts with http:// or https://, and an every that is not negative")
	case o.Cluster == nil:
		return nil
	case o.Cluster.Node == "":
		return fmt.Errorf("say which member of the cluster this is, with --node or cluster.node: one of %q", o.Cluster.Members)
	case (o.Cluster.StartHub == nil) == (o.Cluster.Connect == nil):
		return errors.New("a cluster needs either StartHub or Connect")
	}
	return nil
}

// Config is the settings that a reload can change. The zero value keeps the stored
// model, and reads the default topic of the main broker.
type Config struct {
	// Model may be nil only at the start of a single monitor.
	Model *monitor.Model
	// Force lets the model remove most of the stored network.
	Force bool
	// Receivers are those that the model's routes name.
	Receivers map[string]notify.Receiver
	// Polls must be valid.
	Polls []poll.Settings

	// Brokers are those besides the main one, by name.
	Brokers map[string]Broker
	// CheckBrokers, if set, finds faults in their settings for a member that is
	// not on duty, and so connects to none.
	CheckBrokers func() error
	// Routers returns a new router for each broker, the main one included, by name.
	// By default each reads the default topic.
	Routers func() (map[string]*gateway.Router, error)
	// HTTPRouter is a new router for [Service.Decode], with the same default.
	HTTPRouter *gateway.Router

	// DutyDigest differs between members that would read or deliver differently under the same model.
	DutyDigest string
}

// Broker is a further broker to take messages from.
type Broker struct {
	// Connect adds the address and credentials to the options of a session, and calls [mqtt.Connect].
	Connect func(mqtt.ClientOptions) (*mqtt.Client, error)
	// Settings stands for what Connect adds. A reload that changes it warns that a restart is needed.
	Settings any
}

// brokerNames returns the names of all the brokers, the main one first.
func (c *Config) brokerNames() []string {
	return append([]string{MainBroker}, slices.Sorted(maps.Keys(c.Brokers))...)
}

func (c *Config) checkBrokers() error {
	if c.CheckBrokers == nil {
		return nil
	}
	return c.CheckBrokers()
}

func (c *Config) newRouters() (map[string]*gateway.Router, error) {
	if c.Routers == nil {
		routers := map[string]*gateway.Router{}
		for _, name := range c.brokerNames() {
			routers[name] = defaultRouter()
		}
		return routers, nil
	}
	routers, err := c.Routers()
	if err != nil {
		return nil, err
	}
	for _, name := range c.brokerNames() {
		if routers[name] == nil {
			return nil, fmt.Errorf("there is no router for the broker %s", name)
		}
	}
	return routers, nil
}

func defaultRouter() *gateway.Router {
	router, _ := gateway.NewRouter([]gateway.Source{gateway.Default()}, nil) // which is valid
	return router
}

// validate refuses what would leave a broker unread, or alerts pending for ever.
func (c *Config) validate() error {
	for name, broker := range c.Brokers {
		if name == MainBroker || broker.Connect == nil {
			return fmt.Errorf("the further broker %q needs a Connect function, and a name other than %s", name, MainBroker)
		}
	}
	if c.Model == nil {
		return nil
	}
	for _, route := range c.Model.Routes {
		if c.Receivers[route.Receiver] == nil {
			return fmt.Errorf("the model has a route to %q, which is not among the receivers", route.Receiver)
		}
	}
	return nil
}

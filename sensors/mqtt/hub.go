package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// HubOptions configure [StartHub].
type HubOptions struct {
	// Of these, Filters and Direct are not used, and with no Addr there is no MQTT port.
	BrokerOptions
	// Cluster is the same for all hubs, and Name differs.
	Cluster, Name string
	// Listen is where the others reach this one, and Peers are where it reaches them.
	Listen string
	Peers  []string
	// Secret, if set, is required of a peer, and so is PeerTLS in both directions.
	Secret  string
	PeerTLS *tls.Config
}

// Hub is one of several NATS servers, each inside its own process, that together
// are one MQTT broker. A gateway may use any, and is acknowledged once most of
// them have its message on disk. Subjects under $SNTGRAPH are closed to gateways.
type Hub struct {
	options   HubOptions
	server    *natsServer
	conn      *nats.Conn
	forwarder *forwarder
	frontend  *frontend // nil with no MQTT port

	end      context.CancelFunc
	opening  sync.WaitGroup
	caughtUp atomic.Bool
}

// StartHub starts a hub without waiting for its peers.
func StartHub(o HubOptions) (_ *Hub, err error) {
	o.Logger = orDiscard(o.Logger)
	if o.MaxMessageBytes, err = messageLimit(o.MaxMessageBytes); err != nil {
		return nil, err
	}
	h := &Hub{options: o}
	host, port, err := splitAddr(o.Listen)
	if err := cmp.Or(err, checkRoom(o.Dir)); err != nil {
		return nil, err
	}
	if h.server, err = startServer(o.BrokerOptions, func(options *server.Options) { h.options.join(options, host, port) }); err != nil {
		return nil, err
	}
	if h.conn, err = h.server.connect(o.Logger); err == nil {
		h.forwarder, err = newForwarder(h.conn)
	}
	if err == nil && o.Addr != "" {
		h.frontend, err = listen(o.BrokerOptions)
	}
	if err != nil {
		h.conn.Close()
		h.server.stop()
		return nil, err
	}
	var life context.Context
	life, h.end = context.WithCancel(context.Background())
	h.opening.Go(func() {
		if h.options.Addr != "" && h.awaitStream(life, h.conn) != nil {
			h.frontend.attach(h.server, h.forwarder)
			h.frontend.serve()
		}
		for h.server.Healthz(nil).Error != "" && new(backoff).wait(life) {
		}
		h.caughtUp.Store(true)
	})
	return h, nil
}

func (o *HubOptions) replicas() int { return len(o.Peers) + 1 }

func (o *HubOptions) join(options *server.Options, host string, port int) {
	options.ServerName, options.MQTT.StreamReplicas = o.Name, o.replicas()
	if o.Addr == "" {
		options.MQTT = server.MQTTOpts{}
	}
	// The server seeks its peers only once it has a port for clients. TLS with no certificate lets none in.
	options.DontListen, options.Host, options.Port, options.TLSConfig = false, "127.0.0.1", server.RANDOM_PORT, new(tls.Config)
	options.Cluster = server.ClusterOpts{
		Name: o.Cluster, Host: host, Port: port, TLSConfig: o.PeerTLS, TLSTimeout: 5, AuthTimeout: 10, NoAdvertise: true,
		PingInterval: time.Second, MaxPingsOut: 3, // so that no work is given to a peer that hangs
	}
	options.MaxPayload = max(options.MaxPayload, 1<<20) // a low limit on gateways must not cramp the peers
	var login *url.Userinfo
	if o.Secret != "" {
		options.Cluster.Username, options.Cluster.Password, login = "peer", o.Secret, url.UserPassword("peer", o.Secret)
	}
	for _, peer := range o.Peers {
		options.Routes = append(options.Routes, &url.URL{Scheme: "nats-route", Host: peer, User: login})
	}
}

// awaitStream returns nil if ctx ends first. That must have no deadline, or it would replace that of each request.
func (h *Hub) awaitStream(ctx context.Context, conn *nats.Conn) *stream {
	for {
		if s, _ := openStream(ctx, conn, h.options.replicas(), h.options.Logger); s != nil || !new(backoff).wait(ctx) {
			return s
		}
	}
}

// Conn returns this process's connection to the NATS cluster.
func (h *Hub) Conn() *nats.Conn { return h.conn }

// Addr returns the host and port for gateways, if there are any.
func (h *Hub) Addr() string {
	if h.options.Addr == "" {
		return ""
	}
	return h.frontend.addr()
}

// Fault reports a hub that will store nothing more until it is started again.
func (h *Hub) Fault() error {
	if !h.server.JetStreamEnabled() {
		return errStopped
	}
	return nil
}

// Ready returns nil once the hub lets gateways in and has caught up with its peers,
// so that one of them can be spared.
func (h *Hub) Ready() error {
	if !h.caughtUp.Load() {
		return errors.New("the embedded NATS server has yet to catch up with its peers")
	}
	return h.Fault()
}

// Publish sends a message at QoS 1 and waits for the acknowledgement.
func (h *Hub) Publish(ctx context.Context, topic string, payload []byte) error {
	return h.forwarder.publish(ctx, topic, payload, 1)
}

// Close stops the hub. Its sources must be closed first.
func (h *Hub) Close() error {
	h.end()
	h.opening.Wait()
	if h.frontend != nil {
		h.frontend.close()
	}
	h.conn.Close()
	h.server.stop()
	return nil
}

// Source returns what is published to any hub, from the message after the one with
// a [Message.Sequence]. What its sink has stored is removed from all of them, so
// the cluster must have one source at a time.
func (h *Hub) Source(filters []string, after uint64) (Source, error) {
	conn, err := h.server.connect(h.options.Logger)
	if err != nil {
		return nil, err
	}
	r := &relay{intake: newIntake(h.options.Logger), hub: h}
	r.messageLimit, r.qos0Subscriber = h.options.MaxMessageBytes, r.newQoS0Subscriber(conn)
	if err := r.SetFilters(r.life, filters); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	r.workers.Go(func() {
		if s := h.awaitStream(r.life, conn); s != nil {
			s.cursor = new(cursor)
			s.cursor.sequence.Store(min(after, s.backlog))
			r.stream.Store(s)
			r.drawFrom(r.life, s)
		}
	})
	return r, nil
}

// relay is the [Source] of a cluster of hubs.
type relay struct {
	*intake
	hub            *Hub
	stream         atomic.Pointer[stream]
	changing       sync.Mutex // guards qos0Subscriber
	qos0Subscriber qos0Subscriber
}

func (r *relay) Run(ctx context.Context, sink Sink) error { return r.inbox.run(ctx, sink) }

func (r *relay) Ready() error {
	if s := r.stream.Load(); s == nil || !s.reading.Load() {
		return errors.New("the messages of the embedded brokers cannot be read now")
	}
	return cmp.Or(r.inbox.sinkFailure(), r.hub.Fault())
}

func (r *relay) Publish(ctx context.Context, topic string, payload []byte) error {
	return r.hub.Publish(ctx, topic, payload)
}

func (r *relay) PublishAt(ctx context.Context, topic string, payload []byte, qos byte) error {
	return r.hub.forwarder.publish(ctx, topic, payload, qos)
}

func (r *relay) SetFilters(ctx context.Context, filters []string) error {
	set, err := newFilterSet(filters)
	if err != nil {
		return err
	}
	r.changing.Lock()
	defer r.changing.Unlock()
	r.filters.Store(&set)
	return r.qos0Subscriber.listen(ctx, set)
}

func (r *relay) Close() error {
	r.end()
	r.inbox.join()
	r.qos0Subscriber.conn.Close()
	r.workers.Wait()
	return nil
}

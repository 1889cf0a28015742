package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// ClientOptions configure [Connect] and [Dial].
type ClientOptions struct {
	// URL names the broker. Its scheme is tcp, mqtt, ssl, tls, mqtts, ws or wss.
	URL string
	// ClientID names the session. By default one is generated and kept in Dir.
	ClientID string
	// Username and Password override those in the URL.
	Username, Password string
	// TLS is for a private authority or a client certificate.
	TLS *tls.Config
	// Filters are subscribed to at QoS 1.
	Filters []string
	// Optional lists those of them that the broker may refuse, with only a warning.
	Optional []string
	// OnSessionLost, if set, is called when the broker has forgotten the session, and
	// with it whatever was published while the client was away. It must not block.
	OnSessionLost func()
	// Formerly lists filters that another holder of the session may have left subscribed.
	Formerly []string
	// Dir remembers the generated client id and the filters, so that those no
	// longer wanted are unsubscribed. [Connect] needs Dir or ClientID.
	Dir string
	// MaxMessageBytes limits a payload: 1 MiB by default and 8 MiB at most.
	// A larger one is delivered as [Message.TooLarge].
	MaxMessageBytes int
	Logger          *slog.Logger
}

// Client is the [Source] of what is published to the user's own broker. It holds
// a persistent session there, so messages are queued while it is away.
type Client struct {
	log           *slog.Logger
	endpoint      *endpoint
	id            string
	inbox         *inbox[paho.Message]
	optional      []string
	onSessionLost func()

	subscribing sync.Mutex // guards session and serialises changes of subscription
	session     *session
	resuming    bool            // the broker should have a session
	fatal       map[string]bool // optional filters at which it hung up
	hungUpAt    string

	mu       sync.Mutex
	link     *link // nil while disconnected
	filters  filterSet
	problem  error // with the connection or the subscriptions
	warnings []string

	life    context.Context
	end     context.CancelFunc
	stopped chan struct{}
}

// unacknowledgedLimit is only reached with a broker that does not limit the
// messages in flight. It leaves room above what QoS 0 messages can take.
var unacknowledgedLimit = load{messages: 2 * qos0Limit.messages, bytes: 2 * qos0Limit.bytes}

var errOverrun = errors.New("the MQTT broker sent more unacknowledged messages than fit in memory and will be asked for the rest again; limit its messages in flight")

// Connect starts a client that keeps connecting until it is closed. It fails only
// for bad options or an unusable Dir: [Client.Ready] reports on the broker.
func Connect(o ClientOptions) (*Client, error) {
	endpoint, err := newEndpoint(o)
	if err != nil {
		return nil, err
	}
	filters, err := newFilterSet(o.Filters)
	if err != nil {
		return nil, err
	}
	if o.Dir == "" && o.ClientID == "" {
		return nil, errors.New("a persistent MQTT session needs a client id, or a folder to keep one in")
	}
	session, err := loadSession(o.Dir)
	if err != nil {
		return nil, err
	}
	resuming := len(session.Filters) > 0
	session.Filters = union(session.Filters, o.Formerly)
	c := &Client{
		log: orDiscard(o.Logger), endpoint: endpoint, id: cmp.Or(o.ClientID, session.ClientID),
		session: session, filters: filters, stopped: make(chan struct{}),
		optional: o.Optional, onSessionLost: o.OnSessionLost, resuming: resuming, fatal: map[string]bool{},
		problem: fmt.Errorf("connecting to the MQTT broker at %s", endpoint),
	}
	c.life, c.end = context.WithCancel(context.Background())
	c.inbox = newInbox(c.life, c.log, func(batch []entry[paho.Message]) {
		for _, e := range batch {
			if e.receipt != nil {
				e.receipt.Ack()
			}
		}
	})
	go c.keepConnected()
	return c, nil
}

func (c *Client) keepConnected() {
	defer close(c.stopped)
	var retry backoff
	for {
		began := time.Now()
		c.report(c.serve())
		// Two clients with one id evict each other, so only a connection that
		// lasted earns a quick retry.
		if time.Since(began) > connectTimeout {
			retry = backoff{}
		}
		if !retry.wait(c.life) {
			return
		}
	}
}

// serve runs one connection and returns why it ended.
func (c *Client) serve() error {
	overrun := newSignal()
	l, err := c.endpoint.connect(c.life, c.id, c.receiver(overrun))
	if err != nil {
		return err
	}
	connected := time.Now()
	c.noteSession(l.resumed)
	c.setLink(l)
	defer l.close()
	defer c.setLink(nil)

	var retry backoff
	for again := time.After(0); ; {
		select {
		case <-again:
			// Polled even when well, because SetFilters may fail at any time.
			if c.currentProblem() != nil {
				_ = c.subscribe(c.life) // reported through Ready
			}
			again = time.After(retry.next())
		case <-overrun:
			c.report(errOverrun)
			// The link stays until what was taken has been acknowledged on it;
			// otherwise the broker would start from the same message for ever.
			_ = c.inbox.await(c.life, c.inbox.empty)
			c.awaitLastBatch()
			l.settle()
			return errOverrun
		case <-l.alive.Done():
			if time.Since(connected) < connectTimeout {
				return fmt.Errorf("%w; if this repeats, another client may be using the id %q", context.Cause(l.alive), c.id)
			}
			return context.Cause(l.alive)
		case <-c.life.Done():
			c.awaitLastBatch()
			l.settle()
			return errClosed
		}
	}
}

func (c *Client) noteSession(resumed bool) {
	c.subscribing.Lock()
	defer c.subscribing.Unlock()
	if c.resuming && !resumed {
		c.log.Warn("the MQTT broker has lost the session, so what was published meanwhile is missing", "broker", c.endpoint.String())
		if c.onSessionLost != nil {
			c.onSessionLost()
		}
	}
	c.resuming = resumed
}

// awaitLastBatch lets a batch that is being stored at shutdown be acknowledged.
func (c *Client) awaitLastBatch() {
	if c.life.Err() != nil {
		c.inbox.join()
	}
}

// receiver returns one connection's handler, which never blocks. Once a message
// does not fit it ignores all later ones too, so that the broker sends them again
// in order.
func (c *Client) receiver(overrun signal) paho.MessageHandler {
	full := false
	backlog := newBurst()
	backlog.last = backlog.last.Add(time.Second) // for connecting
	return func(_ paho.Client, m paho.Message) {
		e := entry[paho.Message]{Message: Message{
			Topic: m.Topic(), Payload: m.Payload(), Retained: m.Retained(), Arrived: time.Now(),
		}.limited(c.endpoint.messageLimit)}
		if m.Qos() == 0 {
			c.inbox.offerQoS0(e)
			return
		}
		e.Queued = backlog.includes(e.Arrived)
		e.receipt, e.pinned = m, len(m.Payload())-len(e.Payload)
		if full || !c.inbox.offer(e, unacknowledgedLimit) {
			full = true
			overrun.raise()
		}
	}
}

func (c *Client) setLink(l *link) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.link = l
	if l == nil {
		c.problem = fmt.Errorf("disconnected from the MQTT broker at %s", c.endpoint)
	}
}

func (c *Client) currentProblem() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.problem
}

// report records the state for Ready.
func (c *Client) report(problem error) { c.reportOn(nil, problem) }

// reportOn records a state found on l, unless l has been replaced since, and logs
// it if it is news.
func (c *Client) reportOn(l *link, problem error) {
	c.mu.Lock()
	if l != nil && l != c.link {
		c.mu.Unlock()
		return
	}
	news := fmt.Sprint(problem) != fmt.Sprint(c.problem) && c.life.Err() == nil
	c.problem = problem
	c.mu.Unlock()
	switch {
	case news && problem == nil:
		c.log.Info("subscribed to the MQTT broker", "broker", c.endpoint.String(), "client_id", c.id)
	case news:
		c.log.Warn("MQTT is not ready", "reason", problem)
	}
}

// Run implements [Source].
func (c *Client) Run(ctx context.Context, sink Sink) error { return c.inbox.run(ctx, sink) }

// Ready implements [Source]. A failing sink makes the client unready, since a
// broker queues only so many messages.
func (c *Client) Ready() error {
	if c.life.Err() != nil {
		return errClosed
	}
	return cmp.Or(c.inbox.sinkFailure(), c.currentProblem())
}

// Warnings says in which ways the broker gives less than was asked, while the client can go on.
func (c *Client) Warnings() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.warnings
}

// Publish implements [Source]. It fails while the client is disconnected.
func (c *Client) Publish(ctx context.Context, topic string, payload []byte) error {
	return c.PublishAt(ctx, topic, payload, 1)
}

// PublishAt is Publish at QoS 0 or 1.
func (c *Client) PublishAt(ctx context.Context, topic string, payload []byte, qos byte) error {
	if err := checkTopic(topic); err != nil {
		return err
	}
	c.mu.Lock()
	l, err := c.link, c.problem
	c.mu.Unlock()
	if l != nil {
		err = l.wait(ctx, l.Publish(topic, qos, false, payload))
	}
	if err != nil {
		return fmt.Errorf("publishing to %q: %w", topic, err)
	}
	return nil
}

// Close implements [Source]. The session and its subscriptions stay on the broker.
func (c *Client) Close() error {
	c.end()
	<-c.stopped
	c.inbox.join()
	return nil
}

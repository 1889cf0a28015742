package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	connectTimeout = 10 * time.Second
	keepAlive      = 20 * time.Second
)

var schemes = map[string]struct {
	port              string
	secure, websocket bool
}{
	"tcp": {"1883", false, false}, "mqtt": {"1883", false, false},
	"ssl": {"8883", true, false}, "tls": {"8883", true, false}, "mqtts": {"8883", true, false},
	"ws": {"", false, true}, "wss": {"", true, true},
}

// endpoint is a broker and how to log in to it.
type endpoint struct {
	url                *url.URL // without credentials; its path and query may still be secret
	username, password string
	tls                *tls.Config
	messageLimit       int
}

// Validate reports what is wrong with the URL or the credentials, without connecting.
func (o ClientOptions) Validate() error {
	_, err := newEndpoint(o)
	return err
}

func newEndpoint(o ClientOptions) (*endpoint, error) {
	// The URL is never quoted, since it may hold a password.
	u, err := url.Parse(o.URL)
	if err != nil || u.Hostname() == "" {
		return nil, errors.New("the MQTT broker's URL must look like tcp://host:1883")
	}
	scheme, known := schemes[u.Scheme]
	if !known {
		return nil, fmt.Errorf("the MQTT broker's URL starts with %s://; use tcp, mqtt, ssl, tls, mqtts, ws or wss", u.Scheme)
	}
	if o.TLS != nil && !scheme.secure {
		return nil, fmt.Errorf("TLS is configured but %s:// is not encrypted; use mqtts:// or wss://", u.Scheme)
	}
	password, _ := u.User.Password()
	e := &endpoint{url: u, username: cmp.Or(o.Username, u.User.Username()), password: cmp.Or(o.Password, password), tls: o.TLS}
	if e.username == "" && e.password != "" {
		return nil, errors.New("an MQTT password needs a user name")
	}
	u.User = nil
	if u.Port() == "" && !scheme.websocket {
		u.Host = net.JoinHostPort(u.Hostname(), scheme.port)
	}
	e.messageLimit, err = messageLimit(o.MaxMessageBytes)
	return e, err
}

func (e *endpoint) String() string { return e.url.Scheme + "://" + e.url.Host }

func (e *endpoint) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: connectTimeout}
	switch scheme := schemes[e.url.Scheme]; {
	case scheme.websocket:
		return paho.NewWebsocket(e.url.String(), e.tls, connectTimeout, nil, nil)
	case scheme.secure:
		return (&tls.Dialer{NetDialer: dialer, Config: e.tls}).DialContext(ctx, "tcp", e.url.Host)
	}
	return dialer.DialContext(ctx, "tcp", e.url.Host)
}

// link is one connection. It never reconnects: paho's own reconnection hides why
// it fails and replays old messages from its store, so each attempt gets a new
// paho client.
type link struct {
	paho.Client
	alive context.Context // its cause says why the connection ended
	end   context.CancelCauseFunc

	resumed bool            // the broker had a session
	granted map[string]byte // the QoS of each filter subscribed to on this connection
}

// connect opens a link. With a handler the session is persistent, and the
// handler's messages must be acknowledged by hand.
func (e *endpoint) connect(ctx context.Context, clientID string, handler paho.MessageHandler) (*link, error) {
	l := &link{granted: map[string]byte{}}
	l.alive, l.end = context.WithCancelCause(context.Background())
	options := paho.NewClientOptions().
		SetClientID(clientID).SetUsername(e.username).SetPassword(e.password).
		SetProtocolVersion(4).SetCleanSession(handler == nil).
		SetAutoReconnect(false).SetKeepAlive(keepAlive).
		SetConnectTimeout(connectTimeout).SetWriteTimeout(connectTimeout).
		SetOrderMatters(true).SetAutoAckDisabled(true).SetDefaultPublishHandler(handler).
		SetLogger(slog.New(slog.DiscardHandler)).
		SetConnectionLostHandler(func(_ paho.Client, err error) {
			l.end(fmt.Errorf("lost the connection to the MQTT broker at %s: %w", e, err))
		}).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) {
			conn, err := e.dial(ctx)
			if err != nil {
				return nil, err
			}
			context.AfterFunc(l.alive, func() { _ = conn.Close() })
			return newClippedConn(conn, e.messageLimit), nil
		})
	options.Servers = []*url.URL{e.url}
	l.Client = paho.NewClient(options)

	token := l.Connect()
	if err := l.wait(ctx, token); err != nil {
		l.end(err)
		go func() { <-token.Done(); l.Disconnect(0) }() // in case it succeeded after all
		return nil, e.explain(err)
	}
	l.resumed = token.(*paho.ConnectToken).SessionPresent()
	return l, nil
}

func (e *endpoint) explain(err error) error {
	switch {
	case errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword), errors.Is(err, packets.ErrorRefusedNotAuthorised):
		if e.username == "" {
			return fmt.Errorf("the MQTT broker at %s refused the connection: it wants a user name and password", e)
		}
		return fmt.Errorf("the MQTT broker at %s refused the user name or password", e)
	case errors.Is(err, packets.ErrorNetworkError):
		return fmt.Errorf("cannot reach the MQTT broker at %s: %w", e, err)
	}
	return fmt.Errorf("cannot connect to the MQTT broker at %s: %w", e, err)
}

// wait returns a token's outcome. Not every token completes when a connection is
// lost.
func (l *link) wait(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-l.alive.Done():
		return context.Cause(l.alive)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// settle waits a moment for the broker to have read the acknowledgements, which
// it would drop if the session were resumed first. It answers in order, so any
// answer shows that; the first request may overtake one still inside paho.
func (l *link) settle() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	for range 2 {
		_ = l.wait(ctx, l.Unsubscribe("sntgraph/never-subscribed")) // at worst, some messages come again
	}
}

// close sends what is queued, acknowledgements included, and disconnects.
func (l *link) close() {
	l.Disconnect(1000)
	l.end(errClosed)
}

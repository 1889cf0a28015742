package mqtt

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/net/websocket"
)

const (
	mostGateways = 20_000
	// helloTimeout suits a gateway on a slow mobile link.
	helloTimeout = 20 * time.Second
)

// frontend is where gateways connect. NATS speaks only MQTT 3.1.1, with some client ids
// and topics, and syncs each message alone. So the frontend speaks to the gateways, hands
// their messages on to be stored, and leaves sessions and subscribers to NATS, through
// one connection to that for each of its own.
type frontend struct {
	options       BrokerOptions
	listener      net.Listener
	authenticator *authenticator
	backend       string // where NATS takes MQTT, on loopback
	forwarder     *forwarder
	// keep, if set, takes a message for the sink and returns what is closed once that has
	// stored it, or nil if it is not wanted. Otherwise the sink reads the forwarder's stream.
	keep func(context.Context, Message) (<-chan struct{}, error)

	life     context.Context
	end      context.CancelFunc
	workers  sync.WaitGroup
	upgrades chan net.Conn

	mu         sync.Mutex
	unreleased map[exchange]bool // messages at QoS 2 that are stored, and whose PUBREL has not come
}

type exchange struct {
	client string
	id     uint16
}

// listen takes the port. Gateways wait there until serve is called.
func listen(o BrokerOptions) (*frontend, error) {
	if _, _, err := splitAddr(o.Addr); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", o.Addr)
	if err != nil {
		return nil, err
	}
	f := &frontend{options: o, listener: netutil.LimitListener(listener, mostGateways), upgrades: make(chan net.Conn), unreleased: map[exchange]bool{}}
	f.life, f.end = context.WithCancel(context.Background())
	return f, nil
}

// addr returns the host as it was given, and the port that was chosen.
func (f *frontend) addr() string {
	host, _, _ := net.SplitHostPort(f.options.Addr)
	_, port, _ := net.SplitHostPort(f.listener.Addr().String())
	return net.JoinHostPort(host, port)
}

func (f *frontend) attach(s *natsServer, o *forwarder) {
	f.authenticator, f.backend, f.forwarder = s.authenticator, s.addr, o
}

func (f *frontend) serve() {
	web := &http.Server{
		Handler:           websocket.Server{Handshake: f.acceptWebSocket, Handler: f.serveWebSocket},
		ReadHeaderTimeout: helloTimeout, MaxHeaderBytes: 16 << 10, ErrorLog: log.New(io.Discard, "", 0),
	}
	web.SetKeepAlivesEnabled(false)
	context.AfterFunc(f.life, func() { _ = web.Close() })
	f.workers.Go(func() { _ = web.Serve(upgradeListener{frontend: f}) }) // until it is closed
	f.workers.Go(func() {
		for retry := (backoff{}); ; {
			conn, err := f.listener.Accept()
			if err == nil {
				retry = backoff{}
				f.workers.Go(func() { f.greet(conn) })
			} else if !retry.wait(f.life) { // as when the process has no files left
				return
			}
		}
	})
}

// close disconnects every gateway, and publishes no will: they have not died.
func (f *frontend) close() {
	f.end()
	_ = f.listener.Close()
	f.workers.Wait()
}

// greet tells MQTT from a WebSocket by the first byte, so that one port serves both.
func (f *frontend) greet(conn net.Conn) {
	defer context.AfterFunc(f.life, func() { _ = conn.Close() })()
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(helloTimeout))
	stream := conn
	if f.options.TLS != nil {
		secured := tls.Server(conn, f.options.TLS)
		if err := secured.Handshake(); err != nil {
			f.refuseTLS(conn.RemoteAddr().String(), err)
			return
		}
		stream = secured
	}
	in := bufio.NewReader(stream)
	first, err := in.Peek(1)
	const tlsHandshake = 0x16
	switch {
	case err != nil: // it only looked whether the port is open
	case first[0] == tlsHandshake:
		f.refuse(Refusal{Address: conn.RemoteAddr().String(), Reason: "it asks for TLS, and mqtt.tls is not set"})
	case first[0] == 'G':
		upgrade := &peekedConn{Conn: stream, in: in, closed: make(chan struct{})}
		select {
		case f.upgrades <- upgrade:
			<-upgrade.closed
		case <-f.life.Done():
		}
	default:
		f.converse(stream, in, conn.RemoteAddr().String())
	}
}

func (f *frontend) refuseTLS(address string, err error) {
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		f.refuse(Refusal{Address: address, Reason: "it does not use TLS, which is required"})
	} else if !errors.Is(err, io.EOF) && f.life.Err() == nil {
		f.refuse(Refusal{Address: address, Reason: "TLS failed: " + err.Error()})
	}
}

func (f *frontend) refuse(r Refusal) {
	if f.options.OnRefusal != nil {
		f.options.OnRefusal(r)
	} else {
		f.options.Logger.Warn("the embedded broker refused a client", "address", r.Address, "client", r.ClientID, "reason", r.Reason)
	}
}

// converse runs one gateway's connection. A bug that its bytes provoke ends only that.
func (f *frontend) converse(conn net.Conn, in *bufio.Reader, address string) {
	defer func() {
		if fault := recover(); fault != nil {
			f.options.Logger.Error("a gateway's connection met a bug", "error", fault, "stack", string(debug.Stack()))
		}
	}()
	c := &connection{frontend: f, conn: conn, in: in, out: bufio.NewWriter(conn), address: address}
	c.run()
}

// acceptWebSocket keeps out the pages of other sites, which a browser would let
// publish to a broker on loopback that asks for no password.
func (f *frontend) acceptWebSocket(config *websocket.Config, r *http.Request) error {
	origin, err := url.Parse(r.Header.Get("Origin"))
	local := err == nil && (origin.String() == "" || origin.Hostname() == "localhost" || net.ParseIP(origin.Hostname()).IsLoopback())
	own := err == nil && origin.Host == r.Host && net.ParseIP(origin.Hostname()) != nil
	if !local && !own && len(f.options.Users) == 0 {
		reason := fmt.Sprintf("it is a page of %.100q, and only a gateway with a password may be that", r.Header.Get("Origin"))
		f.refuse(Refusal{Address: r.RemoteAddr, Reason: reason})
		return errors.New(reason)
	}
	config.Protocol = slices.DeleteFunc(config.Protocol, func(name string) bool { return name != "mqtt" && name != "mqttv3.1" })
	config.Protocol = config.Protocol[:min(len(config.Protocol), 1)]
	return nil
}

func (f *frontend) serveWebSocket(conn *websocket.Conn) {
	conn.PayloadType = websocket.BinaryFrame
	f.converse(conn, bufio.NewReader(conn), conn.Request().RemoteAddr)
}

// peekedConn is a connection of which some bytes have been read ahead.
type peekedConn struct {
	net.Conn
	in     *bufio.Reader
	once   sync.Once
	closed chan struct{}
}

func (c *peekedConn) Read(p []byte) (int, error) { return c.in.Read(p) }

func (c *peekedConn) Close() error {
	c.once.Do(func() { close(c.closed) })
	return c.Conn.Close()
}

// upgradeListener hands an HTTP server the connections that ask for a WebSocket.
type upgradeListener struct{ *frontend }

func (l upgradeListener) Addr() net.Addr { return l.listener.Addr() }
func (l upgradeListener) Close() error   { return nil }

func (l upgradeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.upgrades:
		return conn, nil
	case <-l.life.Done():
		return nil, net.ErrClosed
	}
}

package mqtt

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// natsServer is the embedded server. It listens for MQTT only, on loopback, for a
// [frontend]; this process otherwise reaches it through a pipe.
type natsServer struct {
	*server.Server
	addr          string
	authenticator *authenticator
}

// startServer starts the server. Adjust, if set, has the last word on its options.
func startServer(o BrokerOptions, adjust func(*server.Options)) (*natsServer, error) {
	const host = "127.0.0.1"
	authenticator, err := newAuthenticator(o.Users)
	if err != nil {
		return nil, err
	}
	options := &server.Options{
		ServerName:                 "sntgraph",
		DontListen:                 true,
		NoSigs:                     true,
		JetStream:                  true,
		JetStreamMaxStore:          1 << 60, // by default it is bound for good by the room at start-up
		StoreDir:                   o.Dir,
		SyncAlways:                 !o.RelaxedSync,
		MaxPayload:                 int32(packetLimit(o.MaxMessageBytes) + 64<<10), // with headers
		MaxControlLine:             4 * longestCarried,
		CustomClientAuthentication: authenticator,
		MQTT:                       server.MQTTOpts{Host: host, Port: server.RANDOM_PORT, AuthTimeout: 20},
	}
	if o.RelaxedSync {
		options.SyncInterval = time.Second
	}
	if adjust != nil {
		adjust(options)
	}
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	log := &serverLog{log: o.Logger, peers: options.Cluster.Port != 0}
	s.SetLogger(log, false, false)
	s.Start()
	started := &natsServer{Server: s, authenticator: authenticator}
	if fatal := log.fatal.Load(); fatal != nil {
		started.stop()
		return nil, errors.New(*fatal)
	}
	// Start has replaced a random port with the real one.
	started.addr = net.JoinHostPort(host, strconv.Itoa(options.MQTT.Port))
	return started, nil
}

// packetLimit is the size at which a gateway is disconnected. It is well above
// the message limit because a disconnected gateway sends the same message again
// for ever, while one that is acknowledged moves on and the fault is reported.
func packetLimit(messageLimit int) int { return 4*messageLimit + 128<<10 }

func splitAddr(addr string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(addr)
	number, portErr := strconv.ParseUint(digits, 10, 16)
	switch {
	case err != nil || portErr != nil:
		return "", 0, errors.New("the address must be a host and a port, such as 127.0.0.1:1883")
	case number == 0:
		return host, server.RANDOM_PORT, nil
	}
	return host, int(number), nil
}

func (s *natsServer) connect(log *slog.Logger) (*nats.Conn, error) {
	return nats.Connect("", nats.InProcessServer(s.Server), nats.Token(s.authenticator.token),
		nats.CustomInboxPrefix(replyPrefix), nats.Timeout(requestTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn("reading from the embedded broker", "error", err)
		}))
}

var errStopped = errors.New("the embedded broker has stopped storing messages; check for a full disk")

// health reports a store that has stopped taking writes, as on a full disk.
func (s *natsServer) health() error {
	if !s.JetStreamEnabled() {
		return errStopped
	}
	// Healthz also fails while a client's streams are being made, and gives its listeners a
	// millisecond. Neither says anything of the store, or may cost the gateways their connections.
	var problem string
	for range 5 {
		problem = s.Healthz(nil).Error
		if problem == "" || strings.HasPrefix(problem, "failed to be ready for connections") {
			return nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	return fmt.Errorf("the embedded broker cannot store messages: %s", problem)
}

func (s *natsServer) stop() {
	s.Shutdown()
	s.WaitForShutdown()
}

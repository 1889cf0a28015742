package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"os"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// servingOnly lists the sections that only a running server needs.
var servingOnly = []string{"webhooks", "receivers", "mqtt", "brokers", "polls", "http", "heartbeat", "cluster", "map"}

// Serving is the part of the configuration that is not stored. It holds the secrets.
type Serving struct {
	HTTP      HTTP               `json:"http"`
	MQTT      MQTT               `json:"mqtt"`
	Brokers   map[string]Broker  `json:"brokers"`
	Sources   []Source           `json:"sources"`
	Polls     []poll.Settings    `json:"polls"`
	Webhooks  []Receiver         `json:"webhooks"`
	Others    []Receiver         `json:"receivers"` // the same, under a name that suits the other types
	Limits    Limits             `json:"limits"`
	Heartbeat Heartbeat          `json:"heartbeat"`
	Cluster   Cluster            `json:"cluster"`
	Map       console.Background `json:"map"`
	// AllowAnonymous permits listening beyond loopback with no credentials.
	AllowAnonymous bool `json:"allow_anonymous"`
}

// HTTP is where the API listens.
type HTTP struct {
	Listen string     `json:"listen"`
	Tokens []Token    `json:"tokens"`
	Hosts  []string   `json:"hosts"`
	Influx api.Influx `json:"influx"`
	TLS    TLS        `json:"tls"`
}

// Heartbeat is a URL that is called while the monitor is ready.
type Heartbeat struct {
	URL   string         `json:"url"`
	Every allen.Duration `json:"every"`
}

// MQTT is the embedded broker, or the user's own if Broker is set.
type MQTT struct {
	Listen string `json:"listen"`
	// DefaultTopic, if false, leaves out the source of sensors/{sensor}/{variable}.
	DefaultTopic *bool `json:"default_topic"`
	// RelaxedSync trades a second of what the broker keeps for subscribers, in a power cut, for speed.
	RelaxedSync bool      `json:"relaxed_sync"`
	Gateways    []Gateway `json:"gateways"`

	Broker   string `json:"broker"`
	ClientID string `json:"client_id"`
	Username string `json:"username"`
	Password string `json:"password"`
	TLS      TLS    `json:"tls"`
}

// TLS names PEM files.
type TLS struct {
	CA   string `json:"ca"`
	Cert string `json:"cert"`
	Key  string `json:"key"`
}

// Limits bound the work of a request. Zero is the default.
type Limits struct {
	QueryTimeout  allen.Duration `json:"query_timeout"`
	QueryMemoryMB int            `json:"query_memory_mb"`
	MaxQueries    int            `json:"max_queries"`
	MaxStreams    int            `json:"max_streams"`
	MaxMessageKB  int            `json:"max_message_kb"`
	MaxSeries     int            `json:"max_series"`
	MaxOutbox     int            `json:"max_outbox"`
	MinFreeMB     int            `json:"min_free_mb"`
}

// APIOptions returns the settings of the API.
func (c *Config) APIOptions(logger *slog.Logger) api.Options {
	l := c.Limits
	return api.Options{QueryTimeout: l.QueryTimeout.Std(), QueryMemory: l.QueryMemoryMB << 20, MaxQueries: l.MaxQueries, MaxStreams: l.MaxStreams, Hosts: c.hosts(), Logger: logger}
}

// MonitorOptions returns the settings of the monitor.
func (c *Config) MonitorOptions(logger *slog.Logger) monitor.Options {
	return monitor.Options{MinFree: uint64(c.Limits.MinFreeMB) << 20, Logger: logger}
}

func (c *Config) readMap() error {
	c.Map.File = c.path(c.Map.File)
	if len(c.decoder.unset) > 0 {
		return nil // it may be incomplete, and nothing will be served
	}
	return c.decoder.within("map", c.Map.Validate())
}

func (l Limits) validate() error {
	if min(int(l.QueryTimeout), l.QueryMemoryMB, l.MaxQueries, l.MaxStreams, l.MaxMessageKB, l.MaxSeries, l.MaxOutbox, l.MinFreeMB) < 0 {
		return errors.New("a limit cannot be negative")
	}
	return nil
}

// LoadTLS reads the files of the setting at a path. It returns nil if there are none.
func (c *Config) LoadTLS(path string, files TLS) (*tls.Config, error) {
	if files == (TLS{}) {
		return nil, nil
	}
	loaded := &tls.Config{MinVersion: tls.VersionTLS12}
	if files.Cert != "" || files.Key != "" {
		pair, err := tls.LoadX509KeyPair(c.path(files.Cert), c.path(files.Key))
		if err != nil {
			return nil, c.decoder.within(path, err)
		}
		loaded.Certificates = []tls.Certificate{pair}
	}
	if files.CA != "" {
		pem, err := os.ReadFile(c.path(files.CA))
		loaded.RootCAs = x509.NewCertPool()
		if err == nil && !loaded.RootCAs.AppendCertsFromPEM(pem) {
			err = errors.New("it holds no PEM certificate")
		}
		if err != nil {
			return nil, c.decoder.within(join(path, "ca"), err)
		}
		// On a listener, an authority means that clients must have certificates from it.
		loaded.ClientCAs, loaded.ClientAuth = loaded.RootCAs, tls.RequireAndVerifyClientCert
	}
	return loaded, nil
}

package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"os"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
)

// servingOnly lists the sections that only a running server needs.
var servingOnly = []string{"webhooks", "receivers", "mqtt", "brokers", "http"}

// Serving is the part of the configuration that is not stored. It holds the secrets.
type Serving struct {
	HTTP     HTTP              `json:"http"`
	MQTT     MQTT              `json:"mqtt"`
	Brokers  map[string]Broker `json:"brokers"`
	Sources  []Source          `json:"sources"`
	Webhooks []Receiver        `json:"webhooks"`
	Others   []Receiver        `json:"receivers"` // the same, under a name that suits the other types
	Limits   Limits            `json:"limits"`
}

// HTTP is where the API listens.
type HTTP struct {
	Listen string `json:"listen"`
}

// MQTT is the embedded broker, or the user's own if Broker is set.
type MQTT struct {
	Listen string `json:"listen"`
	// RelaxedSync trades a second of messages in a power cut for speed.
	RelaxedSync bool `json:"relaxed_sync"`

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
}

// APIOptions returns the settings of the API.
func (s *Serving) APIOptions(logger *slog.Logger) api.Options {
	return api.Options{QueryTimeout: s.Limits.QueryTimeout.Std(), QueryMemory: s.Limits.QueryMemoryMB << 20, Logger: logger}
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
		if loaded.RootCAs = x509.NewCertPool(); err == nil && !loaded.RootCAs.AppendCertsFromPEM(pem) {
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

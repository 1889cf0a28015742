package config

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
)

// servingOnly lists the sections that only a running server needs.
var servingOnly = []string{"webhooks", "mqtt", "http"}

// Serving is the part of the configuration that is not stored. It holds the secrets.
type Serving struct {
	HTTP     HTTP      `json:"http"`
	MQTT     MQTT      `json:"mqtt"`
	Webhooks []Webhook `json:"webhooks"`
	Limits   Limits    `json:"limits"`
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

// Webhook is a receiver of events.
type Webhook struct {
	Name    string            `json:"name"`
	URL     string            `json:"url"`
	Secret  string            `json:"secret"`
	Headers map[string]string `json:"headers"`
	Timeout allen.Duration    `json:"timeout"`
}

// readRoutes names the receivers. An unnamed one is known by its URL as written,
// so that adding or moving others does not confuse its outbox.
func (c *Config) readRoutes() error {
	for i := range c.Webhooks {
		hook, path := &c.Webhooks[i], join("webhooks", strconv.Itoa(i))
		hook.Name = cmp.Or(hook.Name, fmt.Sprintf("webhook-%.4x", sha256.Sum256([]byte(c.decoder.written[join(path, "url")]))))
		if slices.ContainsFunc(c.Model.Routes, func(r monitor.Route) bool { return r.Receiver == hook.Name }) {
			return c.decoder.within(path, errors.New("an earlier receiver has the same name or url: give each a name of its own"))
		}
		c.Model.Routes = append(c.Model.Routes, monitor.Route{Receiver: hook.Name})
	}
	return nil
}

// Receivers returns the receivers by name. It fails if a secret that serving
// needs was not in the environment.
func (c *Config) Receivers() (map[string]notify.Receiver, error) {
	if err := errors.Join(c.decoder.unset...); err != nil {
		return nil, err
	}
	receivers := map[string]notify.Receiver{}
	for i, hook := range c.Webhooks {
		receiver, err := notify.Webhook(notify.Endpoint{URL: hook.URL, Headers: hook.Headers, Timeout: hook.Timeout.Std()}, hook.Secret)
		if err != nil {
			return nil, c.decoder.within(join("webhooks", strconv.Itoa(i)), err)
		}
		receivers[hook.Name] = receiver
	}
	return receivers, nil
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

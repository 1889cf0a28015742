package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

// Gateway is an account on the embedded broker.
type Gateway struct {
	Name     string   `json:"name"`
	Password string   `json:"password"`
	Topics   []string `json:"topics"`
	// Sensors, if set, are the only ones whose readings it may write, whatever its payloads name.
	Sensors *payload.Allowed `json:"sensors"`
}

// Token is a credential for the API. With Sensors it is a gateway's, and can only write their readings.
type Token struct {
	api.Token
	Sensors *payload.Allowed `json:"sensors"`
}

const shortestToken = 16

// CheckAccess refuses weak credentials, and listening beyond loopback with none.
func (c *Config) CheckAccess() error {
	for i, token := range c.HTTP.Tokens {
		path := join("http.tokens", strconv.Itoa(i))
		switch {
		case len(token.Secret) < shortestToken || token.Scope == "":
			return c.decoder.within(path, fmt.Errorf("a token needs a scope, and at least %d characters, such as `openssl rand -hex 16` gives", shortestToken))
		case token.Sensors != nil && token.Scope != api.Write:
			return c.decoder.within(path, errors.New("a token with sensors needs the scope write"))
		case slices.ContainsFunc(c.HTTP.Tokens[:i], func(earlier Token) bool { return earlier.Secret == token.Secret }):
			return c.decoder.within(path, errors.New("an earlier token is the same"))
		}
	}
	for i, gateway := range c.MQTT.Gateways {
		if gateway.Name == "" || gateway.Password == "" || len(gateway.Topics) == 0 {
			return c.decoder.within(join("mqtt.gateways", strconv.Itoa(i)), errors.New(`a gateway needs a name, a password and its topics, which may be ["#"]`))
		}
	}
	const advice = "%s would be open to the network with no credentials: set %s, or give --allow-anonymous if that is meant"
	switch {
	case c.AllowAnonymous:
	case exposed(c.HTTP.Listen) && len(c.HTTP.Tokens) == 0 && c.HTTP.TLS.CA == "":
		return fmt.Errorf(advice, "HTTP on "+c.HTTP.Listen, "http.tokens")
	case exposed(c.MQTT.Listen) && c.MQTT.Broker == "" && len(c.MQTT.Gateways) == 0 && c.MQTT.TLS.CA == "":
		return fmt.Errorf(advice, "MQTT on "+c.MQTT.Listen, "mqtt.gateways")
	}
	return nil
}

// ForDrill puts a drill's address in place of the monitor's, and checks access to it. A drill has no broker.
func (c *Config) ForDrill(listen string, allowAnonymous bool) error {
	c.HTTP.Listen, c.AllowAnonymous, c.MQTT = listen, allowAnonymous, MQTT{}
	return cmp.Or(c.decoder.unsetIn("http"), c.CheckAccess())
}

// exposed reports whether an address to listen on may be reached from another machine.
func exposed(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && host != "localhost" && !net.ParseIP(host).IsLoopback()
}

// Users returns the accounts of the embedded broker.
func (m MQTT) Users() (users []mqtt.User) {
	for _, gateway := range m.Gateways {
		users = append(users, mqtt.User{Name: gateway.Name, Password: gateway.Password, Topics: gateway.Topics})
	}
	return users
}

// hosts returns the names by which browsers may reach the monitor.
func (c *Config) hosts() []string {
	if c.Model != nil {
		if public, err := url.Parse(c.Model.PublicURL); err == nil && public.Host != "" {
			return append(slices.Clip(c.HTTP.Hosts), public.Hostname())
		}
	}
	return c.HTTP.Hosts
}

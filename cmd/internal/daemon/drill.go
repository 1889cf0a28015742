package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/drill"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

// RunDrill plays a drill, and meanwhile serves its console with the
// configuration's address, tokens and certificate.
func RunDrill(ctx context.Context, history *drill.History, c *config.Config, o drill.Options) (err error) {
	listener, address, err := listenHTTP(c, c.HTTP.Listen)
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }() // which the server may have done
	o.URL = cmp.Or(o.URL, address.URL)
	public, err := url.Parse(o.URL)
	if err != nil || public.Host == "" || (public.Scheme != "http" && public.Scheme != "https") {
		return fmt.Errorf("--public-url is %q, which must start with http:// or https:// and name a host", o.URL)
	}
	d, err := drill.New(ctx, history, o)
	if err != nil {
		return err
	}
	var tokens []api.Token
	for _, token := range c.HTTP.Tokens {
		tokens = append(tokens, token.Token)
	}
	options := c.APIOptions(o.Logger)
	options.Hosts = append(options.Hosts, public.Hostname())
	options.Tokens = func() []api.Token { return tokens }
	options.SensorsOf = func(token api.Token) *payload.Allowed { return sensorsOf(c.HTTP.Tokens, token) }
	requests, abandon := context.WithCancel(context.Background())
	options.Closing = requests.Done()
	server := newServer(requests, d.Handler(options), o.Logger)
	go func() { _ = server.Serve(listener) }() // until it is closed
	err = d.Run(ctx)
	abandon()
	return errors.Join(err, server.Close(), d.Close())
}

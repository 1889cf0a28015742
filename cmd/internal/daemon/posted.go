package daemon

import (
	"fmt"
	"strings"
	"sync"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

// posted says how to read what arrives over HTTP, under the latest configuration.
type posted struct {
	mu     sync.Mutex
	router *gateway.Router
	influx api.Influx
}

func (p *posted) configure(c *config.Config) {
	router, _ := c.HTTPRouter() // whose sources were checked on loading
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.router != nil {
		router.Succeed(p.router)
	}
	p.router, p.influx = router, c.HTTP.Influx
}

func (p *posted) decode(topic string, body []byte, c payload.Context) payload.Result {
	p.mu.Lock()
	defer p.mu.Unlock()
	decoded := p.router.Decode(topic, body, c)
	if decoded.Source == nil {
		decoded.Problems = []error{fmt.Errorf("no source takes the topic %.200q, only %s", topic, strings.Join(p.router.Filters(), ", "))}
	}
	return decoded.Result
}

func (p *posted) influxSettings() api.Influx {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.influx
}

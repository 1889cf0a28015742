package service

import (
	"fmt"
	"strings"
	"sync"

	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

// posted holds the router of messages that arrive over HTTP.
type posted struct {
	mu     sync.Mutex
	router *gateway.Router
}

func (p *posted) setRouter(router *gateway.Router) {
	if router == nil {
		router = defaultRouter()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.router != nil {
		router.Succeed(p.router)
	}
	p.router = router
}

// Decode reads a message that came by no broker, with the latest [Config.HTTPRouter].
func (s *Service) Decode(topic string, body []byte, c payload.Context) payload.Result {
	s.posted.mu.Lock()
	defer s.posted.mu.Unlock()
	router := s.posted.router
	decoded := router.Decode(topic, body, c)
	if decoded.Source == nil {
		decoded.Problems = []error{fmt.Errorf("no source takes the topic %.200q, only %s", topic, strings.Join(router.Filters(), ", "))}
	}
	return decoded.Result
}

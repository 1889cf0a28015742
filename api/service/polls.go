package service

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/readiness"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// setPolls runs those of the latest configuration, for as long as the duty lasts.
func (s *Service) setPolls() {
	s.polls.Set(s.duty.ctx, s.latest.Polls, poll.Options{Store: s.monitor.PollStore(), Logger: s.logger, Now: s.options.Monitor.Clock})
}

func (s *Service) pollSources() (sources []readiness.Source) {
	for _, p := range s.polls.Statuses() {
		source := readiness.Source{Name: monitor.PollBroker(p.Name), Poll: p.Name, Ready: p.Failure == "", Reason: p.Failure, Warning: p.Warning}
		if !p.LastSuccess.IsZero() {
			source.LastSuccess = allen.At(p.LastSuccess)
		}
		sources = append(sources, source)
	}
	return sources
}

// isPoll picks the sources that have no bearing on readiness or duty: another member would do no better.
func isPoll(source readiness.Source) bool { return source.Poll != "" }

package daemon

import (
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// setPolls runs those of the latest configuration, for as long as the duty lasts.
func (d *Daemon) setPolls() {
	d.polls.Set(d.duty.ctx, d.latest.Polls, poll.Options{Store: d.Monitor.PollStore(), Logger: d.logger, Now: d.clock, After: time.After})
}

func (d *Daemon) stopPolls() error {
	d.polls.Stop()
	return nil
}

func (d *Daemon) pollSources() (sources []api.Source) {
	for _, p := range d.polls.Statuses() {
		s := api.Source{Name: monitor.PollBroker(p.Name), Poll: p.Name, Ready: p.Failure == "", Reason: p.Failure, Warning: p.Warning}
		if !p.LastSuccess.IsZero() {
			s.LastSuccess = allen.At(p.LastSuccess)
		}
		sources = append(sources, s)
	}
	return sources
}

// isPoll picks the sources that have no bearing on readiness or duty: another member would do no better.
func isPoll(s api.Source) bool { return s.Poll != "" }

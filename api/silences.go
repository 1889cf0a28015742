package api

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

func silenceRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/silences", "Lists the silences that have not ended", getSilences),
		newRoute(http.MethodPost, v1+"/silences", "Holds back matching alerts for a time", postSilence),
		newRoute(http.MethodDelete, v1+"/silences/:id", "Ends a silence", deleteSilence),
		newRoute(http.MethodPost, v1+"/incidents/:id/acknowledge", "Records that someone has seen an incident", postAcknowledgement),
	}
}

type silenceList struct {
	Silences []monitor.Silence `json:"silences"`
	Page
}

func getSilences(c *call, p paging) (answer silenceList, err error) {
	all, err := c.state().Silences()
	if err == nil {
		answer.Silences, answer.Page, err = pageOf(p, slices.Values(all), same)
	}
	return answer, err
}

type silenceRequest struct {
	Rule     string   `json:"rule,omitempty"`
	Incident string   `json:"incident,omitempty"`
	Sensors  []string `json:"sensors,omitempty"`

	From string         `json:"from,omitempty"`
	To   string         `json:"to,omitempty"`
	For  allen.Duration `json:"for,omitempty"`
	monitor.Remark
}

func postSilence(c *call, p struct{ Body silenceRequest }) (monitor.Silence, error) {
	r := p.Body
	r.By = cmp.Or(r.By, c.token.Name)
	during, err := c.during(period{From: cmp.Or(r.From, "Now"), To: r.To})
	s := monitor.Silence{Rule: r.Rule, Incident: r.Incident, Sensors: r.Sensors, Start: max(during.Start, c.state().Calendar.Now), End: during.End, Remark: r.Remark}
	switch {
	case err != nil:
		return s, err
	case (r.To == "") == (r.For == 0):
		return s, invalid(errors.New(`give either "for", such as "2h", or "to"`))
	case r.Rule == "" && r.Incident == "" && len(r.Sensors) == 0:
		return s, invalid(errors.New("say what to silence: a rule, an incident or some sensors"))
	case r.For != 0:
		s.End = s.Start.Add(r.For)
	}
	outcome, err := c.apply(monitor.Command{Silence: &s})
	s.ID = outcome.Silence
	return s, err
}

type silenceID struct {
	ID int `param:"id"`
}

func deleteSilence(c *call, p silenceID) (none, error) {
	_, err := c.apply(monitor.Command{EndSilence: &p.ID})
	return none{}, err
}

type acknowledgementParameters struct {
	byID
	Body *monitor.Remark
}

func postAcknowledgement(c *call, p acknowledgementParameters) (monitor.Alert, error) {
	remark := *cmp.Or(p.Body, new(monitor.Remark))
	remark.By = cmp.Or(remark.By, c.token.Name)
	if _, err := c.apply(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: p.ID, Remark: remark}}); err != nil {
		return monitor.Alert{}, err
	}
	return getIncident(c, p.byID)
}

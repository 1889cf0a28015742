package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

func forecastRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/forecast", "Forecasts sensors' readings, from now or from times in the past", getForecast),
		newRoute(http.MethodGet, v1+"/watches", "Lists the watches that are open", getWatches),
	}
}

type forecastParameters struct {
	Variable string   `query:"variable" doc:"Needed where there are several."`
	Sensors  []string `query:"sensor" doc:"A segment; by default all."`
	Lead     string   `query:"lead" doc:"Durations such as 1h,6h; by default they follow each sensor's travel times."`
	At       string   `query:"at" doc:"The time from which to forecast; by default the present."`
	period
	Every string `query:"every" doc:"With from and to, the time between forecasts."`
	paging
}

// Forecasts is a page of them, by sensor and then by time.
type Forecasts struct {
	Forecasts []*monitor.Forecast `json:"forecasts"`
	Page
}

const (
	mostLeads     = 48
	mostForecasts = 20_000 // in a page, which holds whole sensors
)

func parseLeads(text string) (leads []allen.Duration, _ error) {
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		lead, err := allen.ParseDuration(part)
		if err != nil || lead <= 0 || lead > 365*allen.Day {
			return nil, fmt.Errorf("the lead %.40q is not a duration such as 30m or 6h, up to 365d", part)
		}
		leads = append(leads, lead)
	}
	if len(leads) > mostLeads {
		return nil, fmt.Errorf("there are %d leads, and the most is %d", len(leads), mostLeads)
	}
	slices.Sort(leads)
	return slices.Compact(leads), nil
}

func (c *call) forecastTimes(p forecastParameters) (times []allen.Instant, _ error) {
	if p.From+p.To+p.Every == "" {
		at, err := c.instant(p.At)
		return []allen.Instant{at}, err
	}
	during, err := c.during(p.period)
	every, _ := allen.ParseDuration(p.Every)
	during.End = min(during.End, c.state().Calendar.Now+1)
	switch {
	case err != nil:
		return nil, err
	case p.At != "" || during.Start.Open() || every <= 0:
		return nil, errors.New("give either at, or from and every (a duration such as 1h) with or without to")
	case during.Duration()/every >= mostForecasts:
		return nil, fmt.Errorf("that is over %d times: shorten the period, or lengthen every", mostForecasts)
	}
	for t := during.Start; t < during.End; t = t.Add(every) {
		times = append(times, t)
	}
	return times, nil
}

func getForecast(c *call, p forecastParameters) (answer Forecasts, _ error) {
	s := c.state()
	times, timeErr := c.forecastTimes(p)
	leads, leadErr := parseLeads(p.Lead)
	skipped, cursorErr := p.position()
	if err := cmp.Or(timeErr, leadErr, cursorErr); err != nil {
		return answer, invalid(err)
	}
	request := monitor.ForecastRequest{Variable: p.Variable, Times: times, Leads: leads, Sensors: monitor.NetworkNodes(s.Graph())}
	if p.Variable == "" && len(s.Model.Variables) != 1 {
		return answer, invalid(errors.New("give the variable"))
	}
	for name := range s.Model.Variables {
		request.Variable = cmp.Or(p.Variable, name)
	}
	if len(p.Sensors) > 0 {
		request.Sensors = nil
	}
	for _, id := range p.Sensors {
		n, err := c.node(id)
		if err != nil {
			return answer, err
		}
		request.Sensors = append(request.Sensors, n)
	}
	from := min(max(int(skipped), 0), len(request.Sensors))
	to := min(from+max(min(p.size(mostForecasts), mostForecasts)/max(len(times), 1), 2), len(request.Sensors))
	if to < len(request.Sensors) {
		answer.Next = fmt.Sprint(to)
	}
	request.Sensors, answer.Forecasts = request.Sensors[from:to], []*monitor.Forecast{}
	err := s.Forecasts(c.ctx(), request, func(f *monitor.Forecast) error {
		answer.Forecasts = append(answer.Forecasts, f)
		return nil
	})
	return answer, err
}

type watchList struct {
	Watches []monitor.WatchAlert `json:"watches"`
}

func getWatches(c *call, _ none) (watchList, error) {
	list := watchList{Watches: []monitor.WatchAlert{}}
	for _, watch := range c.monitor.Watches() {
		list.Watches = append(list.Watches, c.state().WatchAlert(watch))
	}
	return list, nil
}

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// standIn answers in the shapes of four agencies. Its values are invented.
type standIn struct{ present atomic.Int64 }

type jsonObject = map[string]any

func (s *standIn) now() time.Time { return time.Unix(s.present.Load(), 0).UTC() }

func inventedLevel(id string, at time.Time) float64 {
	return float64(100*int(id[len(id)-1])+int(id[1])+at.Hour()) + float64(at.Minute())/60
}

// since returns each quarter of an hour after a time, newest first.
func (s *standIn) since(text string) (times []time.Time) {
	from := must(time.Parse(time.RFC3339, text))
	for at := s.now(); at.After(from); at = at.Add(-15 * time.Minute) {
		times = append(times, at)
	}
	return times
}

// paged returns the rows at the offset under a parameter, and the link to any more.
func paged(r *http.Request, parameter string, rows []jsonObject) (page []jsonObject, next any) {
	const size = 95 // so that the last page of a day has one row
	query := r.URL.Query()
	offset := must(strconv.Atoi(cmp.Or(query.Get(parameter), "0")))
	if offset+size < len(rows) {
		query.Set(parameter, strconv.Itoa(offset+size))
		next = "http://" + r.Host + r.URL.Path + "?" + query.Encode()
	}
	return rows[offset:min(offset+size, len(rows))], next
}

func (s *standIn) usgs(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("X-Api-Key") != "invented-key" {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	rows := []jsonObject{}
	for id := range strings.SplitSeq(r.FormValue("monitoring_location_id"), ",") {
		for _, at := range s.since(strings.TrimSuffix(r.FormValue("time"), "/..")) {
			rows = append(rows, jsonObject{"type": "Feature", "id": fmt.Sprint("f-", len(rows)), "geometry": nil, "properties": jsonObject{
				"time_series_id": "c9d823a2" + id[5:], "monitoring_location_id": id, "parameter_code": r.FormValue("parameter_code"), "statistic_id": "00011",
				"time": at.Format("2006-01-02T15:04:05+00:00"), "value": fmt.Sprint(inventedLevel(id, at)), "unit_of_measure": "ft",
				"approval_status": "Provisional", "qualifier": nil, "last_modified": s.now().Format("2006-01-02T15:04:05.000000+00:00"),
			}})
		}
	}
	page, next := paged(r, "offset", rows)
	links := []jsonObject{{"type": "application/geo+json", "rel": "self", "title": "This document as GeoJSON", "href": "http://" + r.Host + r.RequestURI}}
	if next != nil {
		links = append(links, jsonObject{"type": "application/geo+json", "rel": "next", "title": "Items (next)", "href": next})
	}
	ok(json.NewEncoder(w).Encode(jsonObject{"type": "FeatureCollection", "features": page, "numberReturned": len(page), "links": links, "timeStamp": s.now()}))
}

func (s *standIn) environmentAgency(w http.ResponseWriter, r *http.Request) {
	const root = "http://environment.data.gov.uk/flood-monitoring"
	id, rows := r.PathValue("id"), []jsonObject{}
	for _, at := range s.since(r.FormValue("since")) {
		rows = append(rows, jsonObject{
			"@id": root + "/data/readings/" + id + "/" + at.Format("2006-01-02T15-04-05Z"), "dateTime": at, "measure": root + "/id/measures/" + id, "value": inventedLevel(id, at),
		})
	}
	meta := jsonObject{"publisher": "Environment Agency", "version": "0.9", "comment": "Status: Beta service", "limit": 10000, "hasFormat": []string{root + "/readings.csv", root + "/readings.rdf"}}
	ok(json.NewEncoder(w).Encode(jsonObject{"@context": root + "/meta/context.jsonld", "meta": meta, "items": rows}))
}

func (s *standIn) hubEau(w http.ResponseWriter, r *http.Request) {
	id, rows := r.FormValue("code_entite"), []jsonObject{}
	for _, at := range s.since(r.FormValue("date_debut_obs")) {
		full := jsonObject{"code_site": id[:8], "code_station": id, "grandeur_hydro": r.FormValue("grandeur_hydro"), "date_obs": at, "resultat_obs": inventedLevel(id, at)}
		row := jsonObject{}
		for field := range strings.SplitSeq(r.FormValue("fields"), ",") {
			row[field] = full[field]
		}
		rows = append(rows, row)
	}
	page, next := paged(r, "cursor", rows)
	if next != nil {
		w.WriteHeader(http.StatusPartialContent)
	}
	ok(json.NewEncoder(w).Encode(jsonObject{"count": len(rows), "first": "http://" + r.Host + r.RequestURI, "prev": nil, "next": next, "api_version": "2.0.1", "data": page}))
}

func (s *standIn) pegelonline(w http.ResponseWriter, r *http.Request) {
	rows := []jsonObject{}
	for _, at := range slices.Backward(s.since(r.FormValue("start"))) {
		rows = append(rows, jsonObject{"timestamp": at.In(time.FixedZone("CET", 3600)), "value": inventedLevel(r.PathValue("id"), at)})
	}
	ok(json.NewEncoder(w).Encode(rows))
}

func (s *standIn) serve(t *testing.T) string {
	routes := http.NewServeMux()
	routes.HandleFunc("/api.waterdata.usgs.gov/ogcapi/v1/collections/continuous/items", s.usgs)
	routes.HandleFunc("/environment.data.gov.uk/flood-monitoring/id/measures/{id}/readings", s.environmentAgency)
	routes.HandleFunc("/hubeau.eaufrance.fr/api/v2/hydrometrie/observations_tr", s.hubEau)
	routes.HandleFunc("/www.pegelonline.wsv.de/webservices/rest-api/v2/stations/{id}/W/measurements.json", s.pegelonline)
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	return server.URL
}

// pollOnce runs one round, as after a start.
func pollOnce(t *testing.T, m *monitor.Monitor, settings poll.Settings, now func() time.Time) {
	var group poll.Group
	defer group.Stop()
	done := make(chan struct{})
	group.Set(t.Context(), []poll.Settings{settings}, poll.Options{
		Store: m.PollStore(), Logger: slog.New(slog.DiscardHandler), Now: now,
		After: func(time.Duration) <-chan time.Time { close(done); return nil },
	})
	<-done
	if status := group.Statuses()[0]; status.Failure+status.Warning != "" {
		t.Fatalf("%+v", status)
	}
}

func TestPollRecipes(t *testing.T) {
	t.Setenv("USGS_KEY", "invented-key")
	page := string(must(os.ReadFile(filepath.Join(root, "docs/polling.md"))))
	recipes := regexp.MustCompile("(?s)\n### (.*?)\n.*?```yaml\n(.*?)```").FindAllStringSubmatch(page, -1)
	if len(recipes) != 4 {
		t.Fatalf("found %d recipes", len(recipes))
	}
	for _, recipe := range recipes {
		t.Run(recipe[1], func(t *testing.T) {
			agency, file := new(standIn), filepath.Join(t.TempDir(), "c.yaml")
			address := agency.serve(t) + "/"
			ok(os.WriteFile(file, []byte(strings.ReplaceAll(recipe[2], "https://", address)), 0o600))
			c := must(config.Load(file))
			settings := c.Polls[0]
			if !strings.HasPrefix(settings.URL, address) {
				t.Fatal("the recipe would leave this machine")
			}
			m := must(monitor.Open(t.TempDir(), monitor.Options{Clock: agency.now}))
			defer func() { ok(m.Close()) }()
			began := time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
			agency.present.Store(began.Unix())
			must(m.Apply(t.Context(), monitor.Command{Configure: c.Model}))

			// The first fetch, one with nothing new, the next reading, and three days' downtime.
			pollOnce(t, m, settings, agency.now)
			settings.Overlap = 0
			for _, later := range []time.Duration{0, 15 * time.Minute, 72 * time.Hour} {
				agency.present.Store(began.Add(later).Unix())
				pollOnce(t, m, settings, agency.now)
			}

			s := m.State()
			defer s.Close()
			if s.SeriesCount() != len(settings.Sensors) {
				t.Errorf("%d series", s.SeriesCount())
			}
			for _, id := range settings.Sensors {
				series, found := s.FindSeries(id, settings.Variable)
				if !found {
					t.Fatalf("no readings of %s", id)
				}
				points := must(s.Points(series, allen.Always()))
				if len(points) != 4*96 {
					t.Errorf("%s has %d readings", id, len(points))
				}
				for i, point := range points {
					at := began.Add(time.Duration(i-95) * 15 * time.Minute)
					if point.Time != allen.At(at) || point.Value != inventedLevel(id, at) {
						t.Fatalf("reading %d of %s is %v", i, id, point)
					}
				}
			}
		})
	}
}

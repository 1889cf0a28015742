package poll

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sn-tgraph/sntgraph/allen"
)

func of(address string, sensors ...string) Settings {
	return Settings{Request: Request{URL: address}, Sensors: sensors}
}

func TestSinceIsTheHistoryThenTheLatestReadingThenTheLimit(t *testing.T) {
	r := newRig(t)
	p := r.poll(of(r.serve(func(w http.ResponseWriter, _ *http.Request) { write(w, "[%s,%s]", row(11), row(10)) })+"/{sensor}?from={since}", "a/b c"))
	r.expect(r.step(p), 15*time.Minute)
	r.expect(r.stored(), "a/b c=10 a/b c=11")
	r.now = r.now.AddDate(0, 0, 5)
	r.step(p)
	r.expect(p.status.Warning, "")
	r.now = time.Date(2024, 5, 29, 0, 0, 0, 0, time.UTC)
	r.step(p)
	r.expect(r.requests, "[/a%2Fb%20c?from=2024-02-29T12%3A00%3A00Z /a%2Fb%20c?from=2024-03-01T11%3A00%3A00Z /a%2Fb%20c?from=2024-05-01T00%3A00%3A00Z]")
	r.expectIn(p.status.Warning, "there may be a gap")
}

func TestAnyIDArrivesAsItIs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		id := rapid.StringOf(rapid.RuneFrom([]rune("a/?&#%+ {}=,é@:"))).Draw(t, "id")
		u, err := template("https://h/x/{sensor}?id={sensor}&t={now:unix}").fill([]string{id}, time.Time{}, time.Unix(7, 0))
		if err != nil || u.Path != "/x/"+id || fmt.Sprint(u.Query()) != fmt.Sprint(url.Values{"id": {id}, "t": {"7"}}) {
			t.Fatal(u, err)
		}
	})
}

func TestEachKindOfNextLinkIsFollowed(t *testing.T) {
	for _, link := range []string{"", `"next":"?p=2"`, `"links":[{"rel":"self","href":"/"},{"rel":"next","href":"/?p=2"}]`, `"@iot.nextLink":"/?p=2"`, `"_links":{"next":{"href":"?p=2"}}`} {
		r := newRig(t)
		s := of(r.serve(func(w http.ResponseWriter, request *http.Request) {
			switch {
			case request.FormValue("p") == "2":
				write(w, `{"next":null,"data":[%s]}`, row(1))
			case link == "":
				w.Header().Set("Link", `</?a=1,2>; title="x, rel=y"; rel=last, </?p=2>; rel="next last"`)
				write(w, `{"data":[%s]}`, row(2))
			default:
				write(w, `{%s,"data":[%s]}`, link, row(2))
			}
		}) + "/")
		s.Sensor = "a"
		r.step(r.poll(s))
		r.expect(r.stored(), "a=1 a=2")
	}
}

func TestAnAnswerThatFailsStoresNothingAndSaysWhy(t *testing.T) {
	elsewhere := newRig(t)
	away := elsewhere.serve(func(http.ResponseWriter, *http.Request) {})
	leadingTo := func(w http.ResponseWriter, next string) { write(w, `{"next":%q,"data":[%s]}`, next, row(1)) }
	for cause, handler := range map[string]http.HandlerFunc{
		"the next page is on another host": func(w http.ResponseWriter, _ *http.Request) { leadingTo(w, away) },
		"redirects to another host":        func(w http.ResponseWriter, q *http.Request) { http.Redirect(w, q, away, http.StatusFound) },
		"redirects over and over":          func(w http.ResponseWriter, q *http.Request) { http.Redirect(w, q, "/", http.StatusFound) },
		"in a circle":                      func(w http.ResponseWriter, _ *http.Request) { leadingTo(w, "/a") },
		"over 3 pages":                     func(w http.ResponseWriter, q *http.Request) { leadingTo(w, q.URL.Path+"x") },
		"gives no link":                    func(w http.ResponseWriter, _ *http.Request) { leadingTo(w, "cursor7") },
		"raise max_mb":                     func(w http.ResponseWriter, _ *http.Request) { write(w, "%s", strings.Repeat(" ", 2<<20)) },
		"304 Not Modified":                 func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotModified) },
		"page 1":                           func(w http.ResponseWriter, _ *http.Request) { write(w, "Invalid key") },
		"this is JSON":                     func(w http.ResponseWriter, _ *http.Request) { write(w, `{"message":"Invalid key"}`) },
		"this is XML": func(w http.ResponseWriter, _ *http.Request) {
			write(w, `<?xml version="1.0"?><ows:ExceptionReport xmlns:ows="o"><a>no</a></ows:ExceptionReport>`)
		},
		"JSON, and no list": func(w http.ResponseWriter, _ *http.Request) { write(w, `{"message":"Invalid key","details":[]}`) },
		"of the kind <response>": func(w http.ResponseWriter, _ *http.Request) {
			write(w, `<response><status>Invalid key</status></response>`)
		},
		"reports an error": func(w http.ResponseWriter, _ *http.Request) {
			write(w, `{"timestamp":"2024-03-01T00:00:00Z","code":500,"error":"down"}`)
		},
		"before the answer was complete": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "99")
			write(w, "time,value\n2024-03-01T00:00:00Z,1")
		},
		"within the timeout": func(_ http.ResponseWriter, q *http.Request) { <-q.Context().Done() },
	} {
		r := newRig(t)
		s := of(r.serve(handler)+"/{sensor}", "a")
		s.MaxMB, s.MaxPages = 1, 3
		if cause == "within the timeout" {
			s.Timeout = allen.Millisecond
		}
		p := r.poll(s)
		r.step(p)
		r.expectIn(p.status.Failure, cause)
		r.expect(r.stored(), "")
	}
	elsewhere.expect(elsewhere.requests, "[]")
}

func TestAnAnswerWithNoRowsIsNoFailureAndNoReading(t *testing.T) {
	for _, body := range []string{
		"", "[ ]", "time,value\n", `{"count":0,"next":null,"data":[]}`, `{"value":{"queryInfo":{"note":[{"value":"x"}]},"timeSeries":[]}}`,
		`[{"station_no":"a","columns":"Timestamp,Value","data":[]}]`,
		`{"timeZone":"1.0","timeSeries":[{"header":{"locationId":"a","missVal":"-999.0","startDate":{"date":"2024-03-01","time":"00:00:00"},"endDate":{"date":"2024-03-02","time":"00:00:00"},"lat":"52.1"},"events":[]}]}`,
		`<?xml version="1.0"?><TimeSeries><timeZone>1.0</timeZone><series><header><locationId>a</locationId><startDate date="2024-03-01" time="00:00:00"/><endDate date="2024-03-02" time="00:00:00"/><missVal>-999.0</missVal><lat>52.1</lat></header></series></TimeSeries>`,
		`{"features":[],"numberReturned":0,"timeStamp":"2024-03-01T12:00:00Z","links":[{"rel":"self","href":"/"}]}`,
	} {
		r := newRig(t)
		p := r.poll(of(r.serve(func(w http.ResponseWriter, _ *http.Request) { write(w, "%s", body) })+"/{sensor}", "a"))
		r.step(p)
		r.expect(body+p.status.Failure+r.stored(), body)
	}
}

func TestAPathNamesTheRowsAlsoWhenThereAreNone(t *testing.T) {
	for rows, want := range map[string]string{"": "", row(1): "a=1"} {
		r := newRig(t)
		s := of(r.serve(func(w http.ResponseWriter, _ *http.Request) {
			write(w, `{"data":[],"series":[{"forecast":[%s],"measured":[%s]}]}`, row(9), rows)
		})+"/{sensor}", "a")
		s.Path = "series.measured"
		p := r.poll(s)
		r.step(p)
		r.expect(p.status.Failure+r.stored(), want)
	}
}

func TestARequestIsConditionalOnlyOnWhatWasStored(t *testing.T) {
	r, unchanged := newRig(t), new(atomic.Int32)
	p := r.poll(of(r.serve(func(w http.ResponseWriter, request *http.Request) {
		if request.Header.Get("If-None-Match") == `"1"` && request.Header.Get("If-Modified-Since") == "then" {
			unchanged.Add(1)
			w.WriteHeader(http.StatusNotModified)
			return
		}
		w.Header().Set("ETag", `"1"`)
		w.Header().Set("Last-Modified", "then")
		write(w, "[%s]", row(1))
	})+"/{sensor}", "a"))
	p.source.(*service).introduced, r.full = true, errors.New("the disk is full")
	r.step(p)
	r.expectIn(p.status.Failure, "cannot be stored: the disk is full")
	r.full = nil
	for range 3 {
		r.step(p)
	}
	r.expect([]any{r.stored(), unchanged.Load(), p.status.Failure}, "[a=1 2 ]")
}

func many(count int) (ids []string) {
	for i := range count {
		ids = append(ids, fmt.Sprint("s", i))
	}
	return ids
}

func TestAServerThatIsDownIsAskedLittleAndLessOften(t *testing.T) {
	r, down := newRig(t), new(atomic.Bool)
	down.Store(true)
	p := r.poll(of(r.serve(func(w http.ResponseWriter, _ *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
		}
	})+"/{sensor}", many(100)...))
	var waits []time.Duration
	for range 8 {
		waits = append(waits, r.step(p))
	}
	r.expect(waits, "[15s 30s 1m0s 2m0s 4m0s 8m0s 15m0s 15m0s]")
	r.expect(len(r.requests) <= 8*6, true)
	down.Store(false)
	r.step(p)
	r.expect([]any{p.status.Failure, strings.Count(r.log.String(), "\n")}, "[ 2]")
}

func TestRetryAfterIsKeptAndNoSensorStarvesUnderARateLimit(t *testing.T) {
	r, allowed := newRig(t), new(atomic.Int32)
	p := r.poll(of(r.serve(func(w http.ResponseWriter, _ *http.Request) {
		if allowed.Add(-1) < 0 {
			w.Header().Set("Retry-After", "3600")
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		write(w, "[%s]", row(1))
	})+"/{sensor}", many(9)...))
	for range 5 {
		allowed.Store(3)
		r.expect(p.step(t.Context()), time.Hour)
		asked := len(r.requests)
		r.step(p) // too soon, as after a reload
		r.expect(len(r.requests), asked)
	}
	for _, id := range many(9) {
		r.expectIn(r.stored(), id+"=1")
	}
	r.expect(retryAfter(http.Header{"Retry-After": {r.now.Add(time.Minute).Format(http.TimeFormat)}}, r.now).Sub(r.now), time.Minute)
}

func TestOneClosedStationIsAWarningAndFewRequestsOverlap(t *testing.T) {
	r, inFlight := newRig(t), new(atomic.Int32)
	p := r.poll(of(r.serve(func(w http.ResponseWriter, request *http.Request) {
		defer inFlight.Add(-1)
		if inFlight.Add(1) > atOnce {
			t.Error("too many requests at once")
		}
		if request.URL.Path == "/s0" {
			http.NotFound(w, request)
		}
	})+"/{sensor}", many(30)...))
	r.step(p)
	r.expect([]any{p.status.Failure, p.status.Warning, len(r.requests)}, "[ s0: the server answered 404 Not Found 30]")
}

func TestSecretsThatAnAnswerRepeatsAreHidden(t *testing.T) {
	for _, echo := range []func(*http.Request) string{
		func(q *http.Request) string { return q.FormValue("api_key") },
		func(q *http.Request) string { return q.RequestURI },
		func(q *http.Request) string { return strings.Repeat("x", 48) + q.Header.Get("X-Key") },
		func(q *http.Request) string { _, password, _ := q.BasicAuth(); return password },
	} {
		r := newRig(t)
		address := r.serve(func(w http.ResponseWriter, q *http.Request) {
			write(w, "time,value\n2024-03-01T00:00:00Z,1\n2024-03-01T01:00:00Z,%s\n", echo(q))
		})
		s := of(address+"/hush-path/{sensor}?api_key=hush%2Bquery", "a")
		s.Headers, s.Password, s.Secrets = map[string]string{"X-Key": "hush-header-that-is-cut-short"}, "hush-password", []string{"hush-path"}
		p := r.poll(s)
		r.step(p)
		r.expectIn(p.status.Failure, "[secret]")
		shown := p.status.Failure + r.log.String()
		r.check(Try(t.Context(), p.settings, "", time.Now, func(trial Trial) { shown += fmt.Sprint(trial) }))
		if strings.Contains(shown, "hush") || strings.Contains(shown, address) {
			t.Error(shown)
		}
	}
}

func TestAReloadKeepsWhatIsUnchangedAndAFailureOutlastsIt(t *testing.T) {
	r, arrived := newRig(t), make(chan struct{}, 2)
	r.failure = "as before"
	s := of(r.serve(func(_ http.ResponseWriter, q *http.Request) {
		arrived <- struct{}{}
		<-q.Context().Done()
	}))
	s.Name = "x"
	var g Group
	defer g.Stop()
	o := r.options()
	o.After = func(time.Duration) <-chan time.Time { return nil }
	g.Set(t.Context(), []Settings{s}, o)
	<-arrived
	first := g.running()["x"]
	g.Set(t.Context(), []Settings{s}, o)
	r.expect(g.running()["x"] == first, true)
	s.URL += "/moved"
	g.Set(t.Context(), []Settings{s}, o)
	<-arrived
	r.expect([]any{r.requests, g.Statuses()[0].Failure}, "[[/ /moved] as before]")
}

func FuzzEnvelope(f *testing.F) {
	f.Add(`</a>; rel="next"`, `{"data":[]}`)
	f.Add("", `{"links":[{"rel":"next","href":"//other/"}],"value":{"values":[1]}}`)
	f.Add("", `{"paging":{"next":"http://h/?p=2"}}`)
	base := &url.URL{Scheme: "https", Host: "h", Path: "/"}
	f.Fuzz(func(t *testing.T, link, body string) {
		e, _ := openEnvelope(http.Header{"Link": {link}}, []byte(body), "")
		if next, err := resolveNext(base, e.next); err == nil && (next.Scheme != "https" || !strings.EqualFold(next.Hostname(), "h")) {
			t.Fatal(next)
		}
	})
}

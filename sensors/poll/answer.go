package poll

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// answer is all the pages that a request gave.
type answer struct {
	readings   []sngraph.Reading // oldest first
	pages      int
	report     readingfile.Report // of the first page with rows, but with the warnings of all
	doubt      string             // the reader's error at a page that was taken for an empty one
	validators validators
}

func (s *service) fetch(ctx context.Context, u *url.URL, sensor string, known validators) (answer, error) {
	server := s.servers.of(u)
	if err := server.enter(ctx, s.Now); err != nil {
		return answer{}, err
	}
	defer server.leave()
	ctx, cancel := context.WithTimeoutCause(ctx, cmp.Or(s.settings.Timeout, defaultTimeout).Std(), errTimeout)
	defer cancel()
	a, err := s.follow(ctx, u, sensor, known)
	if r, refused := errors.AsType[*refusal](err); refused {
		server.pause(r.until)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = errTimeout
	}
	if err != nil {
		return answer{}, err
	}
	slices.SortStableFunc(a.readings, func(x, y sngraph.Reading) int { return cmp.Compare(x.Time, y.Time) })
	return a, nil
}

// follow reads a page and those after it.
func (s *service) follow(ctx context.Context, u *url.URL, sensor string, known validators) (a answer, _ error) {
	const leastBytesPerReading = 16 // which bounds what a packed file can unfold to
	room := cmp.Or(s.settings.MaxMB, defaultMaxMB) << 20
	mostReadings, mostPages := room/leastBytesPerReading, cmp.Or(s.settings.MaxPages, defaultMaxPages)
	take := func(r sngraph.Reading) error {
		if len(a.readings) == mostReadings {
			return errTooLarge
		}
		a.readings = append(a.readings, r)
		return nil
	}
	for seen := map[string]bool{}; !seen[u.String()]; {
		seen[u.String()] = true
		a.pages++
		p, err := s.settings.get(ctx, u, known, room, s.Now)
		if err != nil || p.unchanged {
			a.validators = known
			return a, err
		}
		room -= len(p.body)
		around, err := openEnvelope(p.header, p.body, cmp.Or(s.settings.Path, s.settings.Sheet))
		if err != nil {
			return a, err
		}
		before := len(a.readings)
		report, err := s.settings.read(ctx, bytes.NewReader(p.body), fmt.Sprint("page ", a.pages), sensor, take)
		switch {
		case around.empty && len(a.readings) == before && ctx.Err() == nil && !errors.Is(err, errTooLarge):
		case errors.Is(err, table.ErrNoReadings) && isEmptySeries(p.body):
			a.doubt = err.Error()
		case err != nil:
			return a, err
		case a.report.Format == "":
			a.report = report
		default:
			a.report.Warnings = append(a.report.Warnings, report.Warnings...)
		}
		if around.next == "" {
			if a.pages == 1 { // an unchanged first page says nothing of the others
				a.validators = validators{url: u.String(), etag: p.header.Get("ETag"), modified: p.header.Get("Last-Modified")}
			}
			return a, nil
		}
		if a.pages == mostPages {
			return a, fmt.Errorf("the answer has over %d pages: ask for larger ones, or raise max_pages", mostPages)
		}
		if u, err = resolveNext(p.url, around.next); err != nil {
			return a, err
		}
	}
	return a, errors.New("the answer's pages lead round in a circle")
}

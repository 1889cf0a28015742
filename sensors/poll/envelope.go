package poll

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// envelope is what an answer says around its rows.
type envelope struct {
	next  string // the link to the next page
	empty bool   // it has no rows, which is news to a poll and an error in a file
}

type object = map[string]json.RawMessage

var (
	rowKeys  = []string{"data", "features", "items", "measurements", "observations", "readings", "records", "results", "rows", "timeSeries", "value", "values"}
	nextKeys = [][]string{
		{"next"}, {"next", "href"}, {"next_url"}, {"nextLink"}, {"@iot.nextLink"}, {"@odata.nextLink"},
		{"links", "next"}, {"links", "next", "href"}, {"_links", "next", "href"}, {"paging", "next"}, {"pagination", "next"}, {"meta", "next"},
	}
	headerLink = regexp.MustCompile(`<([^>]*)>((?:\s*;\s*[\w*-]+\s*(?:=\s*(?:"[^"]*"|[^;,\s]*))?)*)`)
	relation   = regexp.MustCompile(`(?i);\s*rel\s*=\s*(?:"([^"]*)"|([^;,\s]*))`)
	nothing    = regexp.MustCompile(`^(|null|false|0|""|\[\s*\]|\{\s*\})$`)
	emptyList  = regexp.MustCompile(`^\[\s*\]$`)
)

// openEnvelope takes the path of the list of rows, if the settings give one.
func openEnvelope(header http.Header, body []byte, path string) (envelope, error) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	e := envelope{next: nextInHeader(header), empty: len(body) == 0 || emptyList.Match(body)}
	if path != "" && json.Valid(body) {
		e.empty = e.empty || onlyEmptyLists(body, path[strings.LastIndexByte(path, '.')+1:])
	}
	var top object
	if json.Unmarshal(body, &top) != nil {
		return e, nil // whatever else it is, the reader will say
	}
	// Some services report a failure with the status 200, and its time and code would pass for a reading.
	for _, key := range []string{"error", "errors"} {
		if !nothing.Match(top[key]) && !isNumber(top[key]) {
			return e, fmt.Errorf("the answer reports an error: %.200q", top[key])
		}
	}
	if path == "" {
		empty, filled := countRowLists(top, 3)
		e.empty = empty > 0 && filled == 0
	}
	if e.next != "" {
		return e, nil
	}
	var err error
	e.next, err = nextInJSON(top)
	return e, err
}

// onlyEmptyLists reports whether JSON has lists under a key, at any depth, and all are empty.
func onlyEmptyLists(body []byte, key string) bool {
	start := `"` + regexp.QuoteMeta(key) + `"\s*:\s*\[\s*`
	return regexp.MustCompile(start+`\]`).Match(body) && !regexp.MustCompile(start+`[^\s\]]`).Match(body)
}

var (
	emptyRows    = regexp.MustCompile(`(?i)"[\w-]*(` + strings.Join(rowKeys, "|") + `|events|series|stream|points)"\s*:\s*\[\s*\]`)
	xmlSeries    = regexp.MustCompile(`(?i)<[\w:.-]*(series|collection|observation|values|data)`)
	xmlComplaint = regexp.MustCompile(`(?i)<[\w:.-]*(html|error|exception|fault\b)`)
)

// isEmptySeries tells, of JSON or XML in which the reader found no readings, a
// series that has only its header from a complaint such as "invalid key".
func isEmptySeries(body []byte) bool {
	body = bytes.TrimLeft(body, "\ufeff \t\r\n")
	if bytes.HasPrefix(body, []byte("<")) {
		return xmlSeries.Match(body) && !xmlComplaint.Match(body)
	}
	return emptyRows.Match(body)
}

func isNumber(raw json.RawMessage) bool { return json.Unmarshal(raw, new(float64)) == nil }

// countRowLists counts a lone number under such a key as a row.
func countRowLists(o object, depth int) (empty, filled int) {
	for key, raw := range o {
		var inner object
		switch {
		case raw[0] == '{':
			if depth > 0 && json.Unmarshal(raw, &inner) == nil {
				e, f := countRowLists(inner, depth-1)
				empty, filled = empty+e, filled+f
			}
		case !slices.Contains(rowKeys, key) || string(raw) == "null":
		case emptyList.Match(raw):
			empty++
		case raw[0] == '[' || key == "value":
			filled++
		}
	}
	return empty, filled
}

func nextInHeader(header http.Header) string {
	for _, link := range headerLink.FindAllStringSubmatch(strings.Join(header.Values("Link"), ","), -1) {
		rel := relation.FindStringSubmatch(link[2])
		if rel != nil && slices.Contains(strings.Fields(strings.ToLower(rel[1]+rel[2])), "next") {
			return link[1]
		}
	}
	return ""
}

func nextInJSON(top object) (string, error) {
	var links []struct{ Rel, Href string }
	_ = json.Unmarshal(top["links"], &links) // which may be absent, or of another shape
	for _, link := range links {
		if link.Rel == "next" {
			return link.Href, nil
		}
	}
	for _, keys := range nextKeys {
		raw := top[keys[0]]
		for _, key := range keys[1:] {
			var inner object
			_ = json.Unmarshal(raw, &inner) // likewise
			raw = inner[key]
		}
		if nothing.Match(raw) || raw[0] == '{' {
			continue
		}
		var link string
		if json.Unmarshal(raw, &link) != nil || !strings.ContainsAny(link, "/?") {
			return "", errors.New("the answer has a next page, but gives no link to it: ask for more rows in the url")
		}
		return link, nil
	}
	return "", nil
}

// resolveNext returns the address of a next page, which must be on the origin of this one.
func resolveNext(page *url.URL, link string) (*url.URL, error) {
	next, err := page.Parse(strings.ReplaceAll(link, " ", "%20"))
	if err != nil {
		return nil, errors.New("the link to the next page is not a URL")
	}
	// A service behind a proxy may not know that it is reached by TLS.
	if page.Scheme == "https" && next.Scheme == "http" && next.Host == page.Host {
		next.Scheme = page.Scheme
	}
	if origin(next) != origin(page) {
		return nil, errors.New("the next page is on another host, port or scheme than the url, so it is not fetched")
	}
	next.User = cmp.Or(page.User, next.User)
	return next, nil
}

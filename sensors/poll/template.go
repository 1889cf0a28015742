package poll

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// template is a URL with placeholders.
type template string

var placeholder = regexp.MustCompile(`\{(\w+)(?::([^{}]*))?\}`)

// timeForms are the ways to write {since} and {now}.
var timeForms = map[string]func(time.Time) string{
	"":        func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
	"local":   func(t time.Time) string { return t.Format("2006-01-02T15:04:05") },
	"date":    func(t time.Time) string { return t.Format(time.DateOnly) },
	"unix":    func(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) },
	"unix_ms": func(t time.Time) string { return strconv.FormatInt(t.UnixMilli(), 10) },
}

func (t template) has(name string) bool {
	return strings.Contains(string(t), "{"+name+"}") || strings.Contains(string(t), "{"+name+":")
}

func (t template) validate() error {
	for _, match := range placeholder.FindAllStringSubmatch(string(t), -1) {
		name, form := match[1], match[2]
		isTime, isID := name == "since" || name == "now", name == "sensor" || name == "sensors"
		if isTime && timeForms[form] == nil {
			return fmt.Errorf("the url has %s, but a time's form is local, date, unix or unix_ms", match[0])
		}
		if !isTime && (!isID || form != "") {
			return fmt.Errorf("the url has %s, which is none of {sensor}, {sensors}, {since} and {now}", match[0])
		}
	}
	one, err := t.fill([]string{"1"}, time.Unix(0, 0), time.Unix(0, 0))
	if err != nil {
		return err
	}
	later := time.Unix(1e9, 0)
	if other, err := t.fill([]string{"2"}, later, later); err != nil || origin(one) != origin(other) {
		return errors.New("a placeholder cannot stand in the url's host")
	}
	return nil
}

func (t template) fill(sensors []string, since, now time.Time) (*url.URL, error) {
	text := placeholder.ReplaceAllStringFunc(string(t), func(written string) string {
		match := placeholder.FindStringSubmatch(written)
		switch match[1] {
		case "since":
			return escape(timeForms[match[2]](since))
		case "now":
			return escape(timeForms[match[2]](now))
		}
		escaped := make([]string, len(sensors))
		for i, id := range sensors {
			escaped[i] = escape(id)
		}
		return strings.Join(escaped, ",")
	})
	u, err := url.Parse(strings.ReplaceAll(text, " ", "%20"))
	if err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return nil, errors.New("the url must be well formed, start with http:// or https:// and name a host")
	}
	return u, nil
}

// escape suits both a path and a query.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func origin(u *url.URL) string {
	port := u.Port()
	if port == "" {
		port = map[string]string{"http": "80", "https": "443"}[u.Scheme]
	}
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + port
}

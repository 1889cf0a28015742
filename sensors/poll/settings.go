package poll

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// Settings describes a poll, of either a URL or a folder. Zero is the default.
type Settings struct {
	Name    string         `json:"name"`
	Every   allen.Duration `json:"every"`
	Sensors []string       `json:"sensors"` // that it serves
	Request
	Uploads
	Format

	// Secrets lists more texts that must never be shown.
	Secrets []string `json:"-"`
}

// Request says what to fetch.
type Request struct {
	URL      string            `json:"url"`
	Headers  map[string]string `json:"headers"`
	Username string            `json:"username"`
	Password string            `json:"password"`

	History allen.Duration `json:"history"`  // how far back {since} is for a sensor with no readings
	CatchUp allen.Duration `json:"catch_up"` // and at most, for one with some
	Overlap allen.Duration `json:"overlap"`  // how long before its latest

	// These bound an answer, with all its pages.
	Timeout  allen.Duration `json:"timeout"`
	MaxMB    int            `json:"max_mb"`
	MaxPages int            `json:"max_pages"`
}

// Uploads says which files to take.
type Uploads struct {
	Folder string         `json:"folder"`
	Files  string         `json:"files"`  // a pattern, with *, ? and {sensor}
	Settle allen.Duration `json:"settle"` // for how long a file must not have changed
}

// Format says how to read an answer or a file, as [readingfile.Options] does.
type Format struct {
	Sensor    string            `json:"sensor"`
	Variable  string            `json:"variable"`
	Column    map[string]string `json:"column"`
	Missing   []string          `json:"missing"`
	Timezone  string            `json:"timezone"`
	Encoding  string            `json:"encoding"`
	Delimiter string            `json:"delimiter"`
	Decimal   string            `json:"decimal"`
	DateOrder string            `json:"date_order"`
	Sheet     string            `json:"sheet"`
	Path      string            `json:"path"`

	KnownSensors   []string `json:"-"`
	KnownVariables []string `json:"-"`
}

const (
	defaultHistory  = allen.Day
	defaultCatchUp  = 28 * allen.Day // agencies keep about a month
	defaultTimeout  = allen.Minute
	defaultMaxMB    = 32
	defaultMaxPages = 100
	defaultSettle   = 15 * allen.Second
	batchSize       = 100_000
)

// Interval returns the time from one round to the next.
func (s Settings) Interval() time.Duration {
	if s.Folder != "" {
		return cmp.Or(s.Every, 5*allen.Second).Std()
	}
	return cmp.Or(s.Every, 15*allen.Minute).Std()
}

// Served returns the sensors that the settings name.
func (s Settings) Served() []string {
	if s.Sensor != "" {
		return []string{s.Sensor}
	}
	return s.Sensors
}

// Validate says what is wrong with the settings, without repeating a secret.
func (s Settings) Validate() error {
	if err := s.validate(); err != nil {
		return errors.New(secretsOf(s).hide(err.Error()))
	}
	return nil
}

func (s Settings) validate() error {
	const year = 366 * allen.Day
	durations := []allen.Duration{s.Every, s.History, s.CatchUp, s.Overlap, s.Timeout, s.Settle}
	switch {
	case (s.URL == "") == (s.Folder == ""):
		return errors.New("it needs either a url or a folder")
	case slices.Min(durations) < 0 || min(s.MaxMB, s.MaxPages) < 0:
		return errors.New("a duration or a limit cannot be negative")
	case slices.Max(durations) > 10*year || s.MaxMB > 1024:
		return errors.New("a duration can be ten years at most, and max_mb 1024")
	case s.Interval() < time.Second:
		return errors.New("every must be 1s or more")
	case s.Sensor != "" && len(s.Sensors) > 0:
		return errors.New("give sensor or sensors, not both")
	}
	seen := map[string]bool{}
	for _, id := range s.Sensors {
		if seen[id] || strings.Trim(id, ".") == "" {
			return fmt.Errorf("under sensors, %q is repeated or is no id", id)
		}
		seen[id] = true
	}
	if err := s.Format.validate(); err != nil {
		return err
	}
	if s.Folder != "" {
		return s.validateFolder()
	}
	return s.validateRequest()
}

func (s Settings) validateFolder() error {
	hasRequest := len(s.Headers) > 0 || s.Username+s.Password != "" || max(s.History, s.CatchUp, s.Overlap, s.Timeout) > 0 || max(s.MaxMB, s.MaxPages) > 0
	switch named := strings.Count(s.Files, "{sensor}"); {
	case hasRequest:
		return errors.New("headers, username, password, history, catch_up, overlap, timeout, max_mb and max_pages are only for a url")
	case named > 1 || strings.ContainsAny(strings.Replace(s.Files, "{sensor}", "", 1), "{}[]"):
		return errors.New("the pattern under files takes only *, ? and one {sensor}")
	case named == 1 && s.Sensor != "":
		return errors.New("give sensor, or {sensor} under files, not both")
	}
	return nil
}

func (s Settings) validateRequest() error {
	if s.Uploads != (Uploads{}) {
		return errors.New("files and settle are only for a folder")
	}
	for name, value := range s.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return fmt.Errorf("the header %q has a character, such as a line break, that HTTP does not allow", name)
		}
	}
	address := template(s.URL)
	if err := address.validate(); err != nil {
		return err
	}
	if len(s.Served()) == 0 && (address.has("sensor") || address.has("sensors") || address.has("since")) {
		return errors.New("a url with {sensor}, {sensors} or {since} needs their ids, under sensors")
	}
	return nil
}

// validate has the reader judge its settings, on a table that suits them all.
func (f Format) validate() error {
	options, err := f.options("")
	if err != nil {
		return err
	}
	settings := table.Options{Delimiter: options.Delimiter, Decimal: options.Decimal, DateOrder: options.DateOrder}
	_, err = table.Open(strings.NewReader("time\n"), "a setting", settings, func([]string) int { return 1 })
	return err
}

func (f Format) options(sensor string) (readingfile.Options, error) {
	o := readingfile.Options{
		Options: table.Options{Encoding: f.Encoding, Delimiter: f.Delimiter, Decimal: f.Decimal, DateOrder: f.DateOrder, Sheet: f.Sheet, Path: f.Path},
		Sensor:  cmp.Or(sensor, f.Sensor), Variable: f.Variable, Columns: f.Column, Missing: f.Missing,
		KnownSensors: f.KnownSensors, KnownVariables: f.KnownVariables,
	}
	if f.Timezone == "" {
		return o, nil
	}
	zone, err := time.LoadLocation(f.Timezone)
	if err != nil || f.Timezone == "Local" {
		return o, fmt.Errorf("%q is not a time zone such as Europe/Paris or UTC", f.Timezone)
	}
	o.Zone = zone
	return o, nil
}

// read passes on each reading of a file or a page, which is of a sensor if one is named.
func (f Format) read(ctx context.Context, file io.ReadSeeker, name, sensor string, take func(sngraph.Reading) error) (readingfile.Report, error) {
	options, err := f.options(sensor)
	if err != nil {
		return readingfile.Report{}, err
	}
	reader, err := readingfile.Open(file, name, options)
	if err != nil {
		return readingfile.Report{}, err
	}
	for reading, err := range reader.All() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return readingfile.Report{}, err
		}
		if err := take(reading); err != nil {
			return readingfile.Report{}, err
		}
	}
	return reader.Report(), nil
}

package poll

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// folder is a source to which files are uploaded. It is only ever read.
type folder struct {
	*poll
	pattern  *regexp.Regexp
	taken    map[string]string       // the version of each file, by key, as the store has it
	waiting  map[string]*pendingFile // the others
	remarks  []string                // the reader's, on the files of the last round that took any
	remarked bool                    // that round is over
}

// upload is a file as a scan found it.
type upload struct {
	name   string // within the folder
	sensor string // if the name tells
	info   fs.FileInfo
}

// key is the name in a form that survives JSON, whatever its bytes.
func (u upload) key() string { return strconv.QuoteToASCII(u.name) }

func version(info fs.FileInfo) string { return fmt.Sprint(info.Size(), " ", info.ModTime().UnixNano()) }

// pendingFile is a version of a file that has not been taken.
type pendingFile struct {
	version string
	since   time.Time
	problem string
	final   bool // the problem is in its content, so another try would be no use
}

var (
	// unfinished matches what programs call a file while they write it.
	unfinished = regexp.MustCompile(`(?i)^(\.|~\$)|(~|\.(part|partial|filepart|tmp|temp|crdownload))$`)
	wildcards  = strings.NewReplacer(`\*`, `[^/]*`, `\?`, `[^/]`, `\{sensor\}`, `([^/]+?)`)

	errUnsettled = errors.New("it may still be being written")
)

func newFolder(p *poll) *folder {
	pattern := wildcards.Replace(regexp.QuoteMeta(cmp.Or(p.settings.Files, "*")))
	return &folder{poll: p, pattern: regexp.MustCompile(`(?i)(?:^|/)` + pattern + `$`)}
}

// scan lists the files, oldest first, so that a correction follows what it corrects.
func (f *folder) scan() (uploads []upload, warnings []string, err error) {
	err = fs.WalkDir(rawDir(f.settings.Folder), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case name == ".":
			return err
		case err != nil:
			warnings = append(warnings, err.Error())
		case unfinished.MatchString(entry.Name()) && entry.IsDir():
			return fs.SkipDir
		case unfinished.MatchString(entry.Name()) || entry.IsDir():
		default:
			match := f.pattern.FindStringSubmatch(name)
			if match == nil {
				return nil
			}
			if info, err := entry.Info(); err == nil {
				uploads = append(uploads, upload{name: name, sensor: strings.Join(match[1:], ""), info: info})
			} else if !errors.Is(err, fs.ErrNotExist) {
				warnings = append(warnings, err.Error())
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, fmt.Errorf("the folder cannot be read: %w", err)
	}
	slices.SortStableFunc(uploads, func(a, b upload) int { return a.info.ModTime().Compare(b.info.ModTime()) })
	return uploads, warnings, nil
}

// rawDir is [os.DirFS] without its refusal of names that are not UTF-8.
type rawDir string

func (d rawDir) Open(name string) (fs.File, error) {
	return os.Open(filepath.Join(string(d), filepath.FromSlash(name)))
}

func (f *folder) round(ctx context.Context) ([]string, error) {
	if err := f.recall(ctx); err != nil {
		return nil, err
	}
	uploads, warnings, err := f.scan()
	if err != nil {
		return nil, err
	}
	if err := f.forgetAllBut(ctx, uploads); err != nil {
		return nil, err
	}
	waiting, now := map[string]*pendingFile{}, f.Now()
	uploads = slices.DeleteFunc(uploads, func(u upload) bool { return f.taken[u.key()] == version(u.info) })
	for _, u := range uploads {
		seen := f.waiting[u.key()]
		if seen == nil || seen.version != version(u.info) {
			seen = &pendingFile{version: version(u.info), since: now}
		}
		waiting[u.key()] = seen
	}
	f.waiting, f.remarked = waiting, true
	for _, u := range uploads {
		seen := waiting[u.key()]
		if err := f.consider(ctx, u, seen, now.Sub(seen.since)); err != nil {
			return nil, err
		}
		if seen.problem != "" {
			warnings = append(warnings, seen.problem)
		}
	}
	return append(warnings, f.remarks...), nil
}

// recall learns from the store which files were taken before this run.
func (f *folder) recall(ctx context.Context) error {
	if f.taken != nil {
		return nil
	}
	taken, err := f.Store.Files(f.settings.Name)
	if err != nil {
		return err
	}
	if err := f.keep(ctx, Delivery{Sensors: f.settings.Served()}); err != nil {
		return err
	}
	f.taken = map[string]string{}
	maps.Copy(f.taken, taken)
	return nil
}

func (f *folder) forgetAllBut(ctx context.Context, uploads []upload) error {
	if len(uploads) == 0 {
		return nil // it may be a share that is not mounted
	}
	gone := make(map[string]string, len(f.taken))
	for key := range f.taken {
		gone[key] = ""
	}
	for _, u := range uploads {
		delete(gone, u.key())
	}
	if len(gone) == 0 {
		return nil
	}
	if err := f.keep(ctx, Delivery{Files: gone}); err != nil {
		return err
	}
	for key := range gone {
		delete(f.taken, key)
	}
	return nil
}

// consider takes a file that has been still for long enough, or reports once why it cannot.
func (f *folder) consider(ctx context.Context, u upload, seen *pendingFile, still time.Duration) error {
	if seen.final || still < f.settle() {
		return nil
	}
	err := f.take(ctx, u, still)
	_, isOurs := errors.AsType[*unstored](err)
	switch {
	case isOurs || ctx.Err() != nil:
		return err
	case err == nil || errors.Is(err, errUnsettled) || errors.Is(err, fs.ErrNotExist):
		seen.problem = ""
		return nil
	}
	if seen.problem == "" {
		if err := f.keep(ctx, Delivery{Problem: err.Error()}); err != nil {
			return err
		}
	}
	_, mayPass := errors.AsType[*fs.PathError](err) // as a lack of permission may
	seen.problem, seen.final = err.Error(), !mayPass
	return nil
}

func (f *folder) settle() time.Duration { return cmp.Or(f.settings.Settle, defaultSettle).Std() }

func (f *folder) open(u upload) (*os.File, error) {
	if !u.info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s: this is a link or a device, not a plain file", u.name)
	}
	return os.Open(filepath.Join(f.settings.Folder, filepath.FromSlash(u.name)))
}

func (f *folder) read(ctx context.Context, file *os.File, u upload, take func(sngraph.Reading) error) (readingfile.Report, error) {
	return f.settings.read(ctx, io.NewSectionReader(file, 0, u.info.Size()), u.name, u.sensor, take)
}

func discard(sngraph.Reading) error { return nil }

// take checks the whole of a file before it stores any of it.
func (f *folder) take(ctx context.Context, u upload, still time.Duration) error {
	const longerForAnOpenLine = 20
	file, err := f.open(u)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	// An upload that has stalled within a number would give a wrong one.
	if still/longerForAnOpenLine < f.settle() && !endsCleanly(file, u.info.Size()) {
		return errUnsettled
	}
	report, err := f.read(ctx, file, u, discard)
	if info, statErr := file.Stat(); statErr == nil && version(info) != version(u.info) {
		return errUnsettled
	}
	if err != nil {
		return err
	}
	var batch []sngraph.Reading
	_, err = f.read(ctx, file, u, func(r sngraph.Reading) error {
		batch = append(batch, r)
		if len(batch) < batchSize {
			return nil
		}
		full := batch
		batch = nil
		return f.keep(ctx, Delivery{Readings: full})
	})
	if err != nil {
		return err
	}
	if err := f.keep(ctx, Delivery{Readings: batch, Files: map[string]string{u.key(): version(u.info)}}); err != nil {
		return err
	}
	f.taken[u.key()] = version(u.info)
	if f.remarked {
		f.remarks, f.remarked = nil, false
	}
	f.remarks = append(f.remarks, report.Warnings...)
	return nil
}

// endsCleanly reports whether a file ends as a line, JSON or XML does. An archive or UTF-16 ends in a zero.
func endsCleanly(file *os.File, size int64) bool {
	var last [1]byte
	_, err := file.ReadAt(last[:], size-1)
	return err == nil && strings.IndexByte("\n\r}]>\x00", last[0]) >= 0
}

func (f *folder) try(ctx context.Context, only string, show func(Trial)) error {
	uploads, warnings, err := f.scan()
	for _, warning := range warnings {
		show(Trial{Error: warning})
	}
	for _, u := range uploads {
		if only != "" && u.sensor != "" && u.sensor != only {
			continue
		}
		var report readingfile.Report
		file, err := f.open(u)
		if err == nil {
			report, err = f.read(ctx, file, u, discard)
			_ = file.Close() // only read
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		show(newTrial(u.name, report, err))
	}
	return err
}

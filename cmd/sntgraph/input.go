package main

import (
	"errors"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
)

// input is a file that can be read more than once, showing progress when that takes long.
type input struct {
	*os.File
	name      string
	temporary bool

	errOut  io.Writer
	verb    string
	started time.Time
	bar     *progressbar.ProgressBar
}

// openInput opens a file, or "-". What cannot be read twice is copied first.
func (a *app) openInput(name string) (*input, error) {
	in, source := &input{name: name, errOut: a.errOut}, a.in
	if name == "-" {
		in.name = "standard input"
	} else {
		f, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			in.File = f
			return in, nil
		}
		defer func() { _ = f.Close() }() // only read
		source = f
	}
	var err error
	if in.File, err = os.CreateTemp("", "sntgraph-input-"); err != nil {
		return nil, err
	}
	in.temporary = true
	if _, err := io.Copy(in.File, source); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

// pass rewinds the file for a pass whose progress is shown under a verb.
func (in *input) pass(verb string) (io.ReadSeeker, error) {
	in.clearBar()
	in.verb, in.started = verb, time.Now()
	_, err := in.Seek(0, io.SeekStart)
	return struct{ io.ReadSeeker }{in}, err // hides the file's faster ways to copy, which would skip Read
}

func (in *input) Read(p []byte) (int, error) {
	if in.bar == nil && time.Since(in.started) > time.Second {
		if info, err := in.Stat(); err == nil {
			in.bar = progressbar.NewOptions64(info.Size(), progressbar.OptionSetWriter(in.errOut), progressbar.OptionSetDescription(in.verb),
				progressbar.OptionShowBytes(true), progressbar.OptionThrottle(time.Second/2), progressbar.OptionClearOnFinish())
		}
	}
	if in.bar != nil {
		if at, err := in.Seek(0, io.SeekCurrent); err == nil {
			_ = in.bar.Set64(at) // progress is only a courtesy
		}
	}
	return in.File.Read(p)
}

func (in *input) clearBar() {
	if in.bar != nil {
		_ = in.bar.Finish()
		in.bar = nil
	}
}

func (in *input) Close() error {
	in.clearBar()
	err := in.File.Close()
	if in.temporary {
		err = errors.Join(err, os.Remove(in.Name()))
	}
	return err
}

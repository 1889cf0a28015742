package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// input is a file that can be read more than once, showing progress when that takes long.
type input struct {
	*os.File
	name      string
	temporary bool

	errOut     io.Writer
	verb       string
	nextReport time.Time
	bar        *progressbar.ProgressBar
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
	in.verb, in.nextReport = verb, time.Now().Add(time.Second)
	_, err := in.Seek(0, io.SeekStart)
	return struct{ io.ReadSeeker }{in}, err // hides the file's faster ways to copy, which would skip Read
}

func (in *input) Read(p []byte) (int, error) {
	if time.Now().After(in.nextReport) {
		in.report()
	}
	return in.File.Read(p)
}

// report moves a bar on a terminal, and otherwise writes a line now and then.
func (in *input) report() {
	info, err := in.Stat()
	at, seekErr := in.Seek(0, io.SeekCurrent)
	in.nextReport = time.Now().Add(5 * time.Second)
	if err != nil || seekErr != nil || info.Size() == 0 {
		return // progress is only a courtesy
	}
	if !isTerminal(in.errOut) {
		_, _ = fmt.Fprintf(in.errOut, "%s %s: %d%%\n", in.verb, in.name, 100*at/info.Size())
		return
	}
	in.nextReport = time.Now().Add(time.Second / 5)
	if in.bar == nil {
		in.bar = progressbar.NewOptions64(info.Size(), progressbar.OptionSetWriter(in.errOut), progressbar.OptionSetDescription(in.verb),
			progressbar.OptionSetPredictTime(false), progressbar.OptionClearOnFinish())
	}
	_ = in.bar.Set64(at)
}

func isTerminal(stream any) bool {
	f, isFile := stream.(*os.File)
	return isFile && term.IsTerminal(int(f.Fd()))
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

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// withStore runs work on the store as it is, whatever --config says, and refuses a folder with none.
func (a *app) withStore(work func(*remote.Client) error) error {
	if _, err := os.Stat(filepath.Join(a.Data, "FORMAT")); err != nil && a.Server == "" {
		return fmt.Errorf("there is no store in %s: give --data or --server", a.Data)
	}
	a.Config = ""
	return a.withMonitor(writing, work)
}

type compactCommand struct{}

func (*compactCommand) Run(a *app) error {
	return a.withStore(func(client *remote.Client) error {
		_, err := remote.Call[struct{}](a.ctx, client, http.MethodPost, "/compact", nil, nil)
		return err
	})
}

type backupCommand struct {
	File string `arg:"" help:"Where to write it, such as monitor.tar.gz; - for standard output."`
}

func (b *backupCommand) Run(a *app) error {
	return a.withStore(func(client *remote.Client) error {
		response, err := client.Do(a.ctx, http.MethodGet, "/backup", nil, nil)
		if err != nil {
			return err
		} else if b.File == "-" {
			return remote.Copy(a.out, response)
		}
		// Under another name until it is whole, so that a failure leaves the last backup alone.
		partial, err := os.CreateTemp(filepath.Dir(b.File), ".partial-backup-")
		if err != nil {
			return errors.Join(err, response.Body.Close())
		}
		if err := cmp.Or(remote.Copy(partial, response), partial.Sync(), partial.Close()); err != nil {
			return errors.Join(err, os.Remove(partial.Name()))
		}
		return os.Rename(partial.Name(), b.File)
	})
}

type restoreCommand struct {
	File string `arg:"" help:"A backup; - for standard input."`
}

func (*restoreCommand) Help() string {
	return "The data folder must be empty or new. The store is verified before it is kept."
}

func (r *restoreCommand) Run(a *app) (err error) {
	if a.Server != "" {
		return errors.New("a backup is restored into a folder, not a running server: give --data")
	}
	backup := io.NopCloser(a.in)
	if r.File != "-" {
		if backup, err = os.Open(r.File); err != nil {
			return err
		}
	}
	return errors.Join(sngraph.Restore(backup, a.Data, func() error {
		// A member's backup has a past that its cluster has left behind.
		detach := func(client *remote.Client) error {
			_, err := client.Local.Apply(a.ctx, monitor.Command{Detach: true})
			return err
		}
		if err := a.withStore(detach); err != nil {
			return err
		}
		return (&verifyCommand{Rebuild: true}).Run(a)
	}), backup.Close())
}

type verifyCommand struct {
	Rebuild bool `help:"Replace the Values and incidents that differ from what the readings give."`
}

func (v *verifyCommand) Run(a *app) error {
	return a.withStore(func(client *remote.Client) error {
		report, err := remote.Call[monitor.Report](a.ctx, client, http.MethodPost, "/verify", url.Values{"rebuild": {strconv.FormatBool(v.Rebuild)}}, nil)
		if err != nil {
			return err
		}
		for _, difference := range report.Differences {
			a.note("%s: %s", map[bool]string{false: "wrong", true: "rebuilt"}[report.Rebuilt], difference)
		}
		if len(report.Differences) > 0 && !report.Rebuilt {
			return errors.New("the readings are sound, but not all that is derived from them: run verify --rebuild")
		}
		_, err = fmt.Fprintf(a.out, "the store is sound, with %s\n", texttable.Count(report.Readings, "reading"))
		return err
	})
}

package sngraph

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// FormatVersion is the version of the stored layout that this build writes. It
// only rises, each time with a migration from the one before. Format 2 changed
// only the records of the store's owner, and how Values follow from readings.
const FormatVersion = 2

const (
	formatFile = "FORMAT"
	formatLine = "sntgraph store format %d\n"
)

// checkFormat refuses a store from a later release. The version is a file of
// its own because merely opening Pebble rewrites part of a database.
func checkFormat(files vfs.FS, dir string) (current bool, err error) {
	path := files.PathJoin(dir, formatFile)
	f, err := files.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	text, err := io.ReadAll(f)
	if err := errors.Join(err, f.Close()); err != nil {
		return false, err
	}
	var version int
	if _, err := fmt.Sscanf(string(text), formatLine, &version); err != nil || version < 1 {
		return false, fmt.Errorf("%w: %s does not name a format version", ErrDamaged, path)
	}
	if version > FormatVersion {
		return false, fmt.Errorf("%w: %s has format %d and this build reads up to %d; upgrade sntgraph", ErrNewerFormat, dir, version, FormatVersion)
	}
	return version == FormatVersion, nil
}

func writeFormat(files vfs.FS, dir string) error {
	path := files.PathJoin(dir, formatFile)
	f, err := files.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, formatLine, FormatVersion)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := files.Rename(path+".new", path); err != nil {
		return err
	}
	return errors.Join(syncDir(files, dir), syncDir(files, files.PathDir(dir)))
}

func syncDir(files vfs.FS, dir string) error {
	d, err := files.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

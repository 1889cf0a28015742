package sngraph

import (
	"archive/tar"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	databaseDir  = "store"
	backupPrefix = "backup-"
)

// Backup writes the store as of the last Sync or later, as a gzipped tar archive
// of its folder. Like View, it may be called from any goroutine. A damaged
// store gives [ErrDamaged] before anything is written.
func (s *Store) Backup(w io.Writer) (err error) {
	files := s.options.FS
	frozen := files.PathJoin(s.dir, backupPrefix+rand.Text())
	if err := s.db.Checkpoint(frozen, pebble.WithFlushedWAL()); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, files.RemoveAll(frozen)) }()
	names, err := files.List(frozen)
	if err == nil {
		err = s.checkFrozen(frozen)
		s.noteDamage(err)
	}
	if err != nil {
		return err
	}
	packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // mostly for its checksum
	archive := tar.NewWriter(packed)
	err = s.pack(archive, files.PathJoin(s.dir, formatFile), formatFile)
	for i := 0; i < len(names) && err == nil; i++ {
		err = s.pack(archive, files.PathJoin(frozen, names[i]), path.Join(databaseDir, names[i]))
	}
	if err != nil {
		return err // leaving the archive unfinished, so that it cannot pass for a whole one
	}
	return errors.Join(archive.Close(), packed.Close())
}

// checkFrozen reads all of a checkpoint, as a database of its own: the store's cache
// may hold a sound copy of a block that has since gone bad on the disk.
func (s *Store) checkFrozen(dir string) (err error) {
	db, err := pebble.Open(dir, &pebble.Options{
		FS: s.options.FS, ReadOnly: true, CacheSize: 1 << 20, Logger: pebbleLogger{Logger: s.options.Logger},
		EventListener: &pebble.EventListener{DataCorruption: s.noteCorruption},
	})
	if err != nil {
		return asDamage(err)
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	return readRecords(context.Background(), db)
}

func (s *Store) pack(archive *tar.Writer, file, name string) (err error) {
	f, err := s.options.FS.Open(file)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	info, err := f.Stat()
	if err == nil {
		err = archive.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: info.Size()})
	}
	if err == nil {
		_, err = io.Copy(archive, f)
	}
	return err
}

// removeUnfinishedBackups frees the files that a backup cut short by a crash still holds.
func (s *Store) removeUnfinishedBackups() error {
	names, err := s.options.FS.List(s.dir)
	for _, name := range names {
		if suffix, is := strings.CutPrefix(name, backupPrefix); is && len(suffix) == len(rand.Text()) && suffix == strings.ToUpper(suffix) {
			err = errors.Join(err, s.options.FS.RemoveAll(s.options.FS.PathJoin(s.dir, name)))
		}
	}
	return err
}

// Restore unpacks a backup into a folder that is empty or does not exist, then
// has check look at it. If anything fails, the folder is left empty.
func Restore(backup io.Reader, dir string, check func() error) error {
	if entries, err := os.ReadDir(dir); len(entries) > 0 || (err != nil && !errors.Is(err, fs.ErrNotExist)) {
		return errors.Join(err, fmt.Errorf("%s must be a folder that is empty or does not exist", dir))
	}
	err := unpack(backup, dir)
	if err == nil {
		err = check()
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(filepath.Join(dir, databaseDir)), os.RemoveAll(filepath.Join(dir, formatFile)))
	}
	return nil
}

func unpack(backup io.Reader, dir string) error {
	damaged := func(err error) error { return fmt.Errorf("this is not a whole, undamaged backup: %w", err) }
	packed, err := gzip.NewReader(backup)
	if err != nil {
		return damaged(err)
	} else if err := os.MkdirAll(filepath.Join(dir, databaseDir), 0o750); err != nil {
		return err
	}
	archive, count := tar.NewReader(packed), 0
	for ; ; count++ {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return damaged(err)
		}
		folder, name := path.Split(header.Name)
		if (count == 0) != (header.Name == formatFile) || (count > 0 && (folder != databaseDir+"/" || !filepath.IsLocal(name))) {
			return damaged(fmt.Errorf("it holds %q", header.Name))
		}
		f, err := os.OpenFile(filepath.Join(dir, folder, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		_, err = io.Copy(f, archive)
		if _, onDisk := errors.AsType[*fs.PathError](err); err != nil && !onDisk {
			err = damaged(err)
		}
		if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, packed); err != nil || count < 2 { // the checksum is at the very end
		return damaged(errors.Join(err, errors.New("it ends wrongly")))
	}
	return nil
}

// Supplant replaces the store of a folder, which must be closed, with the one in
// a folder inside it, and removes that. If it is interrupted it must be called again.
func Supplant(dir, with string) error {
	fresh, old := filepath.Join(with, databaseDir), filepath.Join(with, "replaced")
	if _, err := os.Stat(fresh); err == nil {
		format, err := os.ReadFile(filepath.Join(with, formatFile))
		if err != nil || string(format) != fmt.Sprintf(formatLine, FormatVersion) {
			return errors.Join(err, fmt.Errorf("%s is not a store that this release has opened", with))
		}
		if err := cmp.Or(syncDir(vfs.Default, fresh), writeFormat(vfs.Default, dir), os.RemoveAll(old)); err != nil {
			return err
		}
		if err := os.Rename(filepath.Join(dir, databaseDir), old); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if err := cmp.Or(os.Rename(fresh, filepath.Join(dir, databaseDir)), syncDir(vfs.Default, dir)); err != nil {
			return err
		}
	}
	return os.RemoveAll(with)
}

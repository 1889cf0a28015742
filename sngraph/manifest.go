package sngraph

import (
	"errors"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// manifestFirst makes a new manifest's name durable at once. Pebble syncs the
// folder only after it has also made the marker that points to the manifest, and
// a power cut that kept the marker alone would leave a store that cannot be opened.
type manifestFirst struct{ vfs.FS }

func (m manifestFirst) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := m.FS.Create(path, category)
	if err != nil || !strings.HasPrefix(m.PathBase(path), "MANIFEST-") {
		return file, err
	}
	if err := syncDir(m.FS, m.PathDir(path)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (m manifestFirst) Unwrap() vfs.FS { return m.FS }

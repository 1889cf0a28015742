package monitor

import (
	"cmp"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// DefaultMinFree is Options.MinFree unless it is set.
const DefaultMinFree = 64 << 20

// FreeBytes returns the room left on the data folder's disk, if that can be told.
func (m *Monitor) FreeBytes() (_ uint64, known bool) {
	usage, err := cmp.Or(m.options.Store.FS, vfs.Default).GetDiskUsage(m.dir)
	return usage.AvailBytes, err == nil
}

// diskFault reports a disk that is nearly full. Pebble cannot go on after a
// failed write, so new data is refused while there is still room to tidy up and
// to record the delivery of alerts.
func (m *Monitor) diskFault() error { return m.checkFreeSpace(m.minFree()) }

func (m *Monitor) minFree() uint64 { return cmp.Or(m.options.MinFree, DefaultMinFree) }

func (m *Monitor) checkFreeSpace(least uint64) error {
	if free, known := m.FreeBytes(); known && free < least {
		return fmt.Errorf("%w: the disk is full, with %d MB free of the %d MB that must stay so", ErrUnavailable, free>>20, least>>20)
	}
	return nil
}

// grows reports whether a command brings data that must wait for room.
func (c *Command) grows() bool { return c.Ingest != nil || c.Edit != nil || c.Statement != nil }

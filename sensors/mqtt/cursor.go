package mqtt

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"sync/atomic"
)

// cursor is the sequence number of the last message that the sink has stored.
// Its file is overwritten in place after every batch:
//
//	| sequence, 8 bytes, big endian | CRC-32 of those, 4 bytes |
//
// That survives a kill at once and a power cut after the next sync. A cursor that
// is behind, missing or damaged only causes a replay in order.
type cursor struct {
	file     *os.File // nil in a cluster, where the sink remembers
	sequence atomic.Uint64
}

// openCursor opens the cursor of a stream that ends at last.
func openCursor(path string, last uint64) (*cursor, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	var record [12]byte
	if _, err := file.ReadAt(record[:], 0); err != nil && err != io.EOF {
		return nil, errors.Join(err, file.Close())
	}
	sequence := binary.BigEndian.Uint64(record[:])
	if record != cursorRecord(sequence) {
		sequence = 0
	}
	// A stream that lost its tail gives those numbers to new messages, which a
	// cursor left beyond its end would skip.
	c := &cursor{file: file}
	if err := errors.Join(c.set(min(sequence, last)), file.Sync()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return c, nil
}

func (c *cursor) set(sequence uint64) (err error) {
	if c.file != nil {
		record := cursorRecord(sequence)
		_, err = c.file.WriteAt(record[:], 0)
	}
	c.sequence.Store(sequence)
	return err
}

func (c *cursor) sync() error {
	if c.file == nil {
		return nil
	}
	return c.file.Sync()
}

func cursorRecord(sequence uint64) (record [12]byte) {
	binary.BigEndian.PutUint64(record[:], sequence)
	binary.BigEndian.PutUint32(record[8:], crc32.ChecksumIEEE(record[:8]))
	return record
}

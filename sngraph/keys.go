package sngraph

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/allen"
)

// key is a Pebble key or a prefix of some. The package comment has the layout.
type key []byte

var (
	graphKeys  = key{'g'}
	seriesKeys = key{'s'}
	logKeys    = key{'l'}
	blockKeys  = key{'b'}
	horizonKey = key{'h'}
	indexKeys  = key{'i'}
	recordKeys = key{'x'}
)

func (k key) kind(b byte) key   { return append(slices.Clip(k), b) }
func (k key) text(s string) key { return append(slices.Clip(k), s...) }
func (k key) number(n int) key  { return binary.BigEndian.AppendUint32(slices.Clip(k), uint32(n)) }

func (k key) name(s string) key {
	return append(binary.AppendUvarint(slices.Clip(k), uint64(len(s))), s...)
}

// instant flips the sign bit, so that times before 1970 sort first.
func (k key) instant(t allen.Instant) key {
	return binary.BigEndian.AppendUint64(slices.Clip(k), uint64(t)^1<<63)
}

// end returns the least key after all that start with k.
func (k key) end() key {
	end := slices.Clone(k)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return end
}

func (k key) bounds() *pebble.IterOptions {
	return &pebble.IterOptions{LowerBound: k, UpperBound: k.end()}
}

// A batch that is not indexed cannot fail to take an operation.

func set(b *pebble.Batch, k key, value []byte) { _ = b.Set(k, value, nil) }
func remove(b *pebble.Batch, k key)            { _ = b.Delete(k, nil) }
func removeAll(b *pebble.Batch, prefix key)    { _ = b.DeleteRange(prefix, prefix.end(), nil) }

// scan visits the records under a prefix in order, with the prefix cut from their keys.
func scan(db pebble.Reader, prefix key, visit func(k, value []byte) error) (err error) {
	it, err := db.NewIter(prefix.bounds())
	if err != nil {
		return err
	}
	for ok := it.First(); ok && err == nil; ok = it.Next() {
		err = visit(it.Key()[len(prefix):], it.Value())
	}
	return asDamage(errors.Join(err, it.Close()))
}

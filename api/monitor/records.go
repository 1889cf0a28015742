package monitor

import (
	"encoding/json"
	"fmt"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// table is a set of JSON records of one type in the store.
type table[T any] string

// sequenceKey makes numbers sort as keys do.
func sequenceKey(n int) string { return fmt.Sprintf("%016x", n) }

func (t table[T]) put(tx *sngraph.Tx, key string, record T) { tx.Put(string(t), key, encode(record)) }
func (t table[T]) remove(tx *sngraph.Tx, key string)        { tx.Delete(string(t), key) }

// encode is for our own types, whose numbers are all finite, so it cannot fail.
func encode(record any) []byte {
	data, err := json.Marshal(record)
	if err != nil {
		panic(err)
	}
	return data
}

func (t table[T]) decode(key string, data []byte) (record T, err error) {
	if err := json.Unmarshal(data, &record); err != nil {
		return record, fmt.Errorf("%w: %s %q: %w", sngraph.ErrDamaged, string(t), key, err)
	}
	return record, nil
}

// each visits the records in the order of their keys.
func (t table[T]) each(view *sngraph.View, visit func(key string, record T)) error {
	return view.Records(string(t), func(key string, data []byte) error {
		record, err := t.decode(key, data)
		if err == nil {
			visit(key, record)
		}
		return err
	})
}

// get returns the zero value for a record that does not exist.
func (t table[T]) get(view *sngraph.View, key string) (record T, err error) {
	data, err := view.Record(string(t), key)
	if data == nil {
		return record, err
	}
	return t.decode(key, data)
}

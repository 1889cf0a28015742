// Package sqlite reads whole tables from an SQLite 3 file in memory. That is all
// a GeoPackage needs, and it spares the binary an SQL engine.
//
// No page is visited twice and no more is read than the file holds, so the work
// is in proportion to the file's size, however it is damaged. Each table can
// therefore be read only once.
package sqlite

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Magic starts every database.
const Magic = "SQLite format 3\x00"

var errDamaged = errors.New("the database is damaged or cut short")

// Database is an open file.
type Database struct {
	data             []byte
	pageSize, usable int
	visited          map[uint32]bool
	unread           int              // bytes that rows may still take
	schema           map[string][]any // by the table's name in lower case
}

// Row holds an int64, float64, string, bool or []byte for each column that is not null.
type Row map[string]any

// Open reads the list of tables.
func Open(data []byte) (*Database, error) {
	if len(data) < 512 || !bytes.HasPrefix(data, []byte(Magic)) {
		return nil, errDamaged
	}
	db := &Database{data: data, pageSize: int(binary.BigEndian.Uint16(data[16:])), visited: map[uint32]bool{}, unread: len(data), schema: map[string][]any{}}
	if db.pageSize == 1 {
		db.pageSize = 1 << 16
	}
	db.usable = db.pageSize - int(data[20])
	if db.usable < 480 {
		return nil, errDamaged
	}
	if binary.BigEndian.Uint32(data[56:]) > 1 {
		return nil, errors.New("the database is in UTF-16, not UTF-8")
	}
	return db, db.walk(1, 0, func(_ int64, entry []any) {
		if len(entry) == 5 && entry[0] == "table" { // type, name, table, root page, SQL
			name, _ := entry[1].(string)
			db.schema[strings.ToLower(name)] = entry
		}
	})
}

// Rows returns a table's rows in the order of their ids.
func (db *Database) Rows(table string) (rows []Row, err error) {
	entry := db.schema[strings.ToLower(table)]
	if entry == nil {
		return nil, fmt.Errorf("there is no table %q", table)
	}
	root, _ := entry[3].(int64)
	statement, _ := entry[4].(string)
	columns, err := columnsOf(statement)
	if err != nil {
		return nil, fmt.Errorf("the table %q %w", table, err)
	}
	var unstored error
	err = db.walk(uint32(root), 0, func(id int64, values []any) {
		row := Row{}
		for i, c := range columns {
			switch {
			case c.isRowID:
				row[c.name] = id
			case i >= len(values) && c.hasDefault && unstored == nil:
				unstored = fmt.Errorf("the table %q has rows that are older than its column %q", table, c.name)
			case i >= len(values) || values[i] == nil:
			case c.isBoolean:
				row[c.name] = values[i] != int64(0)
			default:
				row[c.name] = values[i]
			}
		}
		rows = append(rows, row)
	})
	return rows, errors.Join(err, unstored)
}

func (db *Database) page(number uint32) ([]byte, error) {
	start := (int64(number) - 1) * int64(db.pageSize)
	if number == 0 || start+int64(db.pageSize) > int64(len(db.data)) || db.visited[number] {
		return nil, errDamaged
	}
	db.visited[number] = true
	return db.data[start:][:db.usable], nil
}

const (
	interiorPage = 5
	leafPage     = 13
	deepestTree  = 32
)

// walk visits the rows of the b-tree under a page.
func (db *Database) walk(number uint32, depth int, visit func(id int64, values []any)) error {
	page, err := db.page(number)
	if err != nil {
		return err
	}
	header := page
	if number == 1 {
		header = page[100:]
	}
	kind, cells, pointers := header[0], int(binary.BigEndian.Uint16(header[3:])), header[8:]
	if kind == interiorPage {
		pointers = header[12:]
	}
	if (kind != interiorPage && kind != leafPage) || 2*cells > len(pointers) || depth > deepestTree {
		return errDamaged
	}
	for pointer := range slices.Chunk(pointers[:2*cells], 2) {
		offset := int(binary.BigEndian.Uint16(pointer))
		switch {
		case offset+4 > len(page):
			err = errDamaged
		case kind == interiorPage:
			err = db.walk(binary.BigEndian.Uint32(page[offset:]), depth+1, visit)
		default:
			err = db.readCell(page[offset:], visit)
		}
		if err != nil {
			return err
		}
	}
	if kind == interiorPage {
		return db.walk(binary.BigEndian.Uint32(header[8:]), depth+1, visit)
	}
	return nil
}

func (db *Database) readCell(cell []byte, visit func(id int64, values []any)) error {
	const overhead = 4 // a cell's pointer, size and id take at least this
	size, cell := varint(cell)
	id, cell := varint(cell)
	if size < 0 || size > int64(db.unread-overhead) {
		return errDamaged
	}
	db.unread -= int(size) + overhead
	payload, err := db.payload(cell, int(size))
	if err != nil {
		return err
	}
	values, err := record(payload)
	if err == nil {
		visit(id, values)
	}
	return err
}

// payload joins the part of a row that is in its cell to that in overflow pages.
func (db *Database) payload(cell []byte, size int) ([]byte, error) {
	most, least := db.usable-35, (db.usable-12)*32/255-23
	if size <= most {
		if size > len(cell) {
			return nil, errDamaged
		}
		return cell[:size], nil
	}
	local := least + (size-least)%(db.usable-4)
	if local > most {
		local = least
	}
	if local+4 > len(cell) {
		return nil, errDamaged
	}
	payload, next := slices.Clone(cell[:local]), cell[local:]
	for len(payload) < size {
		page, err := db.page(binary.BigEndian.Uint32(next))
		if err != nil {
			return nil, err
		}
		payload, next = append(payload, page[4:]...), page
	}
	return payload[:size], nil
}

// record decodes a header of serial types and then the values that they describe.
func record(payload []byte) (values []any, err error) {
	length, rest := varint(payload)
	start := len(payload) - len(rest)
	if length < int64(start) || length > int64(len(payload)) {
		return nil, errDamaged
	}
	types, body := payload[start:length], payload[length:]
	for len(types) > 0 {
		var serial int64
		serial, types = varint(types)
		size := (serial - 12) / 2
		if 0 <= serial && serial < 12 {
			size = [12]int64{0, 1, 2, 3, 4, 6, 8, 8}[serial]
		}
		if serial < 0 || size > int64(len(body)) {
			return nil, errDamaged
		}
		values, body = append(values, value(serial, body[:size])), body[size:]
	}
	return values, nil
}

func value(serial int64, stored []byte) any {
	switch {
	case 1 <= serial && serial <= 6:
		n := int64(int8(stored[0]))
		for _, b := range stored[1:] {
			n = n<<8 | int64(b)
		}
		return n
	case serial == 7:
		return math.Float64frombits(binary.BigEndian.Uint64(stored))
	case serial == 8 || serial == 9:
		return serial - 8
	case serial < 12:
		return nil
	case serial%2 == 0:
		return stored
	}
	return string(stored)
}

// varint returns -1 if the data ends too soon.
func varint(data []byte) (n int64, rest []byte) {
	for i, b := range data {
		if i == 8 {
			return n<<8 | int64(b), data[i+1:]
		}
		n = n<<7 | int64(b&0x7f)
		if b < 0x80 {
			return n, data[i+1:]
		}
	}
	return -1, nil
}

package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

func (t *Table) detectFormat(r io.Reader) error {
	file, err := rereadable(r)
	if err != nil {
		return err
	}
	t.file = &gauge{SectionReader: file}
	content, packing, err := unpack(t.file)
	if err != nil {
		return err
	}
	t.packing = packing
	magic, _ := content.head(16)
	if strings.HasPrefix(string(magic), zipMagic) {
		return t.openWorkbook(content)
	}
	if err := refuseByMagic(magic); err != nil {
		return err
	}
	if t.charset, err = detectCharset(content, t.options.Encoding); err != nil {
		return err
	}
	head, err := t.charset.text.head(headSize)
	switch {
	case err != nil:
		return err
	case jsonStart.Match(head) && t.ofReadings:
		return t.openReadingsInJSON()
	case jsonStart.Match(head):
		return t.openJSON()
	case fencedJSON.Match(head):
		return errors.New("the JSON has a comment or a code fence above it (remove that line)")
	case htmlStart.Match(head):
		return webPage(head)
	case xmlStart.Match(head) && t.ofReadings:
		return t.openXML()
	case xmlStart.Match(head):
		return errors.New("this is XML, from which only readings are read (export it as CSV or JSON)")
	case t.ofReadings && zrxpStart.Match(head):
		t.openZRXP()
		return nil
	}
	return t.openDelimited(string(head), len(head) < headSize)
}

func (t *Table) openXML() error {
	t.format = "XML"
	d, err := t.xmlDocument()
	if err != nil {
		return err
	}
	root, err := outline(d)
	if err != nil {
		return err
	}
	records, err := t.findRecords(root)
	switch {
	case err != nil:
		return err
	case len(root.children) == 0:
		return errors.New("the XML has no elements")
	case len(records) == 0:
		return fmt.Errorf("this is XML of the kind <%.60s>, and %w (if one has, give --path)", root.children[0].name, ErrNoReadings)
	}
	return t.openSeries(t.xmlDocument, root, records)
}

// openReadingsInJSON reads a plain list of rows as any other table, and looks further only for what that cannot show.
func (t *Table) openReadingsInJSON() error {
	open := func() (document, error) {
		tokens, err := t.tokens()
		return newJSONDocument(tokens), err
	}
	plainErr := t.openJSON()
	plain := plainErr == nil && t.options.Path == ""
	if plain && (t.options.Sheet != "" || (!t.nested && t.recognise(t.keys) > 0)) {
		return nil
	}
	d, err := open()
	if err != nil {
		return err
	}
	root, err := outline(d)
	if errors.Is(err, errSprawling) && t.options.Path == "" {
		return plainErr
	}
	if err != nil {
		return err
	}
	records, err := t.findRecords(root)
	switch {
	case err != nil:
		return err
	case len(records) == 0 && plain && !root.byName[item].lacksRows() && (t.recognise(t.keys) > 0 || len(t.keys) == 0):
		return nil
	case len(records) == 0:
		return fmt.Errorf("this is JSON, and %w (if one has, give --path)", ErrNoReadings)
	case plain && (t.isPlain(records[0]) || (records[0].path(nil) == t.list && t.list != "" && t.recognise(t.keys) > 0)):
		return nil
	}
	t.format, t.details = "JSON", nil
	return t.openSeries(open, root, records)
}

// isPlain reports whether some records are the rows that openJSON found, with their time in plain sight.
func (t *Table) isPlain(record *node) bool {
	if record.path(nil) != t.list || record.values > 0 {
		return false
	}
	if record.byName["1"] != nil {
		// The first row or "columns" may name the cells.
		return t.keyed || record.byName["1"].dates+record.byName["1"].unixTimes < record.byName["1"].values
	}
	return t.hasOwnNumbers(record) || slices.ContainsFunc(record.children, func(n *node) bool { return t.holdsTimes(n) && slices.Contains(t.keys, n.name) })
}

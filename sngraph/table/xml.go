package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

var (
	xmlStart  = regexp.MustCompile(`^\s*<(?:\?xml|!--|!DOCTYPE|[\pL_][\w:.-]*(?:\s[^<>]*)?>\s*<)`)
	htmlStart = regexp.MustCompile(`(?is)^\s*(?:<\?xml.*?\?>|<!--.*?-->|\s)*<(?:!doctype html|html)`)
	htmlTitle = regexp.MustCompile(`(?is)<title[^>]*>\s*(.*?)\s*</title>`)
)

func webPage(head []byte) error {
	title := ""
	if m := htmlTitle.FindSubmatch(head); m != nil {
		title = fmt.Sprintf(" called %.80q", m[1])
	}
	return fmt.Errorf("this is a web page%s, not a file of data (use the page's link to its CSV, JSON or XML)", title)
}

// xmlDocument gives attributes as leaves, and drops namespaces.
type xmlDocument struct {
	*xml.Decoder
	pending []event
	bare    bool   // the open element has neither attributes nor children
	text    []byte // since the last tag
	ended   bool
}

func (t *Table) xmlDocument() (document, error) {
	in, err := t.charset.text()
	d := &xmlDocument{Decoder: xml.NewDecoder(in), pending: []event{{kind: opens}}}
	d.Entity = xml.HTMLEntity
	d.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if t.charset.certain {
			return r, nil
		}
		e, err := htmlindex.Get(label)
		if err != nil {
			return nil, errors.New("it is unknown (give --encoding)")
		}
		t.charset.name = label
		return e.NewDecoder().Reader(r), nil
	}
	return d, err
}

func (d *xmlDocument) next() (event, error) {
	for len(d.pending) == 0 {
		if err := d.read(); err != nil {
			return event{}, err
		}
	}
	e := d.pending[0]
	d.pending = d.pending[1:]
	return e, nil
}

func (d *xmlDocument) read() error {
	token, err := d.Token()
	line, _ := d.InputPos()
	if errors.Is(err, io.EOF) && !d.ended {
		d.ended, d.pending = true, []event{{kind: closes}}
		return nil
	}
	if malformed, is := errors.AsType[*xml.SyntaxError](err); is {
		return onLine(malformed.Line, explainXML(malformed.Msg))
	}
	switch token := token.(type) {
	case xml.StartElement:
		d.text = d.text[:0]
		d.pending = append(d.pending, event{kind: opens, name: token.Name.Local, line: line})
		for _, a := range token.Attr {
			if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" && a.Name.Local != "nil" {
				d.pending = append(d.pending, event{kind: leaf, name: a.Name.Local, cell: Cell{Text: tidy(a.Value)}, line: line})
			}
		}
		d.bare = len(d.pending) == 1
	case xml.CharData:
		d.text = append(d.text, token...)
	case xml.EndElement:
		if text := tidy(string(d.text)); text != "" || d.bare {
			d.pending = append(d.pending, event{kind: leaf, cell: Cell{Text: text}, line: line})
		}
		d.text, d.bare = d.text[:0], false
		d.pending = append(d.pending, event{kind: closes})
	}
	return err
}

func explainXML(message string) error {
	switch {
	case strings.Contains(message, "unexpected EOF"):
		return errors.New("the XML ends too early (the file may be cut short)")
	case strings.Contains(message, "UTF-8"):
		return errors.New("the text is not UTF-8 (name its encoding with --encoding, such as windows-1252)")
	}
	return fmt.Errorf("the XML is malformed: %s", message)
}

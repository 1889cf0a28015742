package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// A source reads the file from its start each time it is called, without
// disturbing the readers that it returned before.
type source func() (io.Reader, error)

// head returns up to n of the first bytes. A read error is left for whoever
// reaches that place.
func (s source) head(n int64) ([]byte, error) {
	r, err := s()
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(r, n))
	if len(head) > 0 {
		err = nil
	}
	return head, err
}

// rereadable returns the rest of r as a section, held in memory only if r
// cannot seek.
func rereadable(r io.Reader) (*io.SectionReader, error) {
	if seeker, ok := r.(io.ReadSeeker); ok {
		if start, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			if end, err := seeker.Seek(0, io.SeekEnd); err == nil && end > start {
				return io.NewSectionReader(seekingReader{ReadSeeker: seeker}, start, end-start), nil
			}
		}
	}
	data, err := io.ReadAll(r)
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
}

type seekingReader struct{ io.ReadSeeker }

func (s seekingReader) ReadAt(p []byte, offset int64) (int, error) {
	if _, err := s.Seek(offset, io.SeekStart); err != nil {
		return 0, err
	}
	n, err := io.ReadFull(s, p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}

// gauge notes how far the last read reached.
type gauge struct {
	*io.SectionReader
	reached int64
}

func (g *gauge) ReadAt(p []byte, offset int64) (int, error) {
	n, err := g.SectionReader.ReadAt(p, offset)
	g.reached = offset + int64(n)
	return n, err
}

const zipMagic = "PK\x03\x04"

const netCDF = "this is a NetCDF file (export its series as CSV)"

var unreadable = map[string]string{
	"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel workbook (save it as .xlsx or CSV)",
	"%PDF-":            "this is a PDF document, not a table (export the data as CSV)",
	"PAR1\x15":         "this is a Parquet file (export it as CSV)",
	"\xfd7zXZ":         "the file is compressed with xz (unpack it, or use gzip)",
	"\x28\xb5\x2f\xfd": "the file is compressed with zstd (unpack it, or use gzip)",
	"CDF\x01":          netCDF,
	"CDF\x02":          netCDF,
	"\x89HDF":          "this is an HDF5 or NetCDF-4 file (export its series as CSV)",
	"GRIB\x00":         "this is a GRIB file of weather grids (export the points that you need as CSV)",
	"SQLite format 3":  "this is an SQLite database or a GeoPackage (export the table as CSV)",
	"\x00\x00\x27\x0a": "this is a shapefile, which can give a network but no table",
	"\x89PNG":          "this is a PNG picture (use the data behind the chart)",
	"\xff\xd8\xff":     "this is a JPEG picture (use the data behind the chart)",
	"7z\xbc\xaf":       "this is a 7-Zip archive (unpack it)",
	"Rar!\x1a":         "this is a RAR archive (unpack it)",
	"{\\rtf":           "this is an RTF document (save the table as CSV)",
	"\"TOB1\"":         "this is a Campbell logger's binary TOB1 file (convert it to TOA5)",
	"\"TOB3\"":         "this is a Campbell logger's binary TOB3 file (convert it to TOA5)",
	"BZh91AY":          "the file is compressed with bzip2 (unpack it, or use gzip)",
}

// refuseByMagic says what a file is that starts as one which cannot be read.
func refuseByMagic(magic []byte) error {
	for prefix, cause := range unreadable {
		if bytes.HasPrefix(magic, []byte(prefix)) {
			return errors.New(cause)
		}
	}
	return nil
}

// unpack undoes gzip, and opens a zip archive that holds one file.
func unpack(file *gauge) (content source, packing string, err error) {
	raw := source(func() (io.Reader, error) { return io.NewSectionReader(file, 0, file.Size()), nil })
	magic, err := raw.head(8)
	if err != nil {
		return nil, "", err
	}
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		return func() (io.Reader, error) {
			r, err := gzip.NewReader(bufio.NewReaderSize(io.NewSectionReader(file, 0, file.Size()), chunkSize))
			return unpacking{Reader: r}, damaged(err)
		}, "gzip", nil
	case bytes.HasPrefix(magic, []byte(zipMagic)):
		return unzip(file, raw)
	}
	return raw, "", nil
}

func unzip(file *gauge, raw source) (source, string, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, "", damaged(err)
	}
	var members []*zip.File
	for _, member := range archive.File {
		if member.Name == "[Content_Types].xml" {
			return raw, "", nil // a workbook
		}
		if !member.FileInfo().IsDir() && !strings.HasPrefix(path.Base(member.Name), ".") {
			members = append(members, member)
		}
	}
	if len(members) != 1 {
		return nil, "", fmt.Errorf("this zip archive holds %d files and is no .xlsx workbook (unpack it, or save it as .xlsx or CSV)", len(members))
	}
	return func() (io.Reader, error) {
		r, err := members[0].Open()
		return unpacking{Reader: r}, damaged(err)
	}, "zip", nil
}

// unpacking explains a decompressor's errors.
type unpacking struct{ io.Reader }

func (u unpacking) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if errors.Is(err, io.EOF) {
		return n, err
	}
	return n, damaged(err)
}

func damaged(err error) error {
	if err == nil {
		return nil
	}
	// The cause is not wrapped, so that nothing takes it for the end of the data.
	return fmt.Errorf("the compressed file is damaged or cut short: %s (fetch it again)", err.Error())
}

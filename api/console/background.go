package console

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"regexp"
	"strings"
)

// Background is the map that is drawn under the network. The zero value is none.
type Background struct {
	// Tiles is the URL of raster tiles, with {z}, {x} and {y}. Browsers fetch them from there.
	Tiles string `json:"tiles,omitempty"`
	// MaxZoom is the deepest level that Tiles has.
	MaxZoom int `json:"max_zoom,omitempty"`
	// File is the path of a PMTiles archive, which the monitor serves.
	File      string `json:"file,omitempty"`
	Credit    string `json:"credit,omitempty"`
	CreditURL string `json:"credit_url,omitempty"`
}

const deepestZoom = 24

// Validate says what is wrong with the settings or their file, if anything.
func (b Background) Validate() error {
	switch {
	case b == Background{}:
		return nil
	case (b.Tiles == "") == (b.File == ""):
		return errors.New("give either tiles, a URL with {z}, {x} and {y}, or file, a PMTiles archive")
	case strings.TrimSpace(b.Credit) == "":
		return errors.New(`give the credit that the map's licence asks for, such as credit: "© OpenStreetMap contributors"`)
	case b.CreditURL != "" && !isWebAddress(b.CreditURL):
		return errors.New("credit_url must start with https:// or http://")
	case b.MaxZoom < 0 || b.MaxZoom > deepestZoom:
		return fmt.Errorf("max_zoom takes a number from 1 to %d", deepestZoom)
	case b.File != "" && b.MaxZoom != 0:
		return errors.New("max_zoom is only for tiles: a file states its own")
	case b.File != "":
		return checkArchive(b.File)
	}
	_, err := b.tileOrigin()
	return err
}

func isWebAddress(text string) bool {
	return strings.HasPrefix(text, "https://") || strings.HasPrefix(text, "http://")
}

var (
	placeholder = regexp.MustCompile(`\{[^{}]*\}`)
	// policyHost is what a content security policy can name.
	policyHost = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*(:\d+)?$`)
)

// tileOrigin returns the scheme and host of the tiles. Its errors leave out the URL, which may hold a key.
func (b Background) tileOrigin() (string, error) {
	found := map[string]bool{}
	for _, name := range placeholder.FindAllString(b.Tiles, -1) {
		if name != "{z}" && name != "{x}" && name != "{y}" && name != "{-y}" {
			return "", fmt.Errorf("tiles has %s, and only {z}, {x}, {y} and {-y} are filled in: write a value in its place", name)
		}
		found[strings.Replace(name, "-", "", 1)] = true
	}
	address, err := url.Parse(b.Tiles)
	switch {
	case err != nil || !isWebAddress(b.Tiles) || !policyHost.MatchString(address.Host):
		return "", errors.New("tiles must start with https:// or http://, and a host's name or IPv4 address")
	case address.User != nil:
		return "", errors.New("tiles cannot have a user or password, which browsers refuse for images")
	case len(found) < 3:
		return "", errors.New("tiles needs {z}, {x} and {y}, as in https://tiles.example.org/{z}/{x}/{y}.png")
	case strings.HasSuffix(address.Path, ".pbf") || strings.HasSuffix(address.Path, ".mvt"):
		return "", errors.New("tiles must be images: vector tiles are drawn only from a PMTiles file")
	}
	return address.Scheme + "://" + address.Host, nil
}

// checkArchive reads the header of a PMTiles file, and refuses one that the console could not draw.
func checkArchive(path string) error {
	const (
		magic = "PMTiles\x03"
		// Places in the header.
		indexCompression, tileCompression, tileType = 97, 98, 99
		// Their last values that a browser can read.
		gzip, avif = 2, 5
	)
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	var header [127]byte
	_, err = io.ReadFull(file, header[:])
	switch {
	case strings.HasPrefix(string(header[:]), "SQLite"):
		return fmt.Errorf("%s looks like MBTiles: `pmtiles convert` makes a PMTiles file of it", path)
	case err != nil || !strings.HasPrefix(string(header[:]), magic):
		return fmt.Errorf("%s is not a PMTiles file of version 3", path)
	case header[indexCompression] > gzip || header[tileCompression] > gzip:
		return fmt.Errorf("%s is compressed with something other than gzip", path)
	case header[tileType] == 0 || header[tileType] > avif:
		return fmt.Errorf("the tiles of %s are not MVT, PNG, JPEG, WebP or AVIF", path)
	}
	return nil
}

package api

import (
	"cmp"
	"fmt"
	"net/http"
	"os"

	"github.com/sn-tgraph/sntgraph/api/console"
)

const pmtilesType = "application/vnd.pmtiles"

// background is what a browser needs to draw the map under the network.
type background struct {
	Tiles     string `json:"tiles,omitempty" doc:"The URL of raster tiles. Without it, the map is at views/background."`
	MaxZoom   int    `json:"max_zoom,omitempty"`
	Credit    string `json:"credit"`
	CreditURL string `json:"credit_url,omitempty"`
}

func (s *server) background() console.Background {
	if s.Background == nil {
		return console.Background{}
	}
	return s.Background()
}

// describeBackground leaves out where the file is.
func describeBackground(b console.Background) *background {
	const usualMaxZoom = 18
	switch {
	case b.Tiles != "":
		return &background{Tiles: b.Tiles, MaxZoom: cmp.Or(b.MaxZoom, usualMaxZoom), Credit: b.Credit, CreditURL: b.CreditURL}
	case b.File != "":
		return &background{Credit: b.Credit, CreditURL: b.CreditURL}
	}
	return nil
}

func getBackground(c *call, _ none) (written, error) {
	path := c.background().File
	if path == "" {
		return written{}, problem(http.StatusNotFound, "the configuration has no map.file")
	}
	file, err := os.Open(path)
	if err != nil {
		return written{}, err
	}
	defer func() { _ = file.Close() }() // it was only read
	info, err := file.Stat()
	if err != nil {
		return written{}, err
	}
	header := c.Response().Header()
	header.Set("Content-Type", pmtilesType)
	header.Set("Cache-Control", "private, no-cache")
	// By this a reader learns that the file was replaced between two of its ranges.
	header.Set("ETag", fmt.Sprintf(`"%x-%x"`, info.Size(), info.ModTime().UnixNano()))
	http.ServeContent(c.Response(), c.Request(), "", info.ModTime(), file)
	return written{}, nil
}

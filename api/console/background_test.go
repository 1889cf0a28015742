package console_test

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// northward puts the rig's segments a tenth of a degree apart, with a where the equator meets 45° east: a corner of tiles.
func northward(model *monitor.Model) *monitor.Model {
	for i := range model.Network.Segments {
		model.Network.Segments[i].Attributes = []sngraph.Property{{Name: "lon", Value: 45.0}, {Name: "lat", Value: float64(i) / 10}}
	}
	return model
}

func over(t *testing.T, background console.Background) tab {
	if err := background.Validate(); err != nil {
		t.Fatal(err)
	}
	r := rig.New(t, northward(rig.Model()))
	r.Read(0, 10, "b", "c", "d")
	r.Read(0, 150, "a")
	return open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet, Background: func() console.Background { return background }}), "/")
}

func greenTile() []byte {
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, image.NewPaletted(image.Rect(0, 0, 256, 256), color.Palette{color.RGBA{G: 200, A: 255}})) // to memory
	return encoded.Bytes()
}

// lakeTile is a vector tile whose layer "water" has one square that fills it.
func lakeTile() []byte {
	field := func(number protowire.Number, content []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), content)
	}
	const moveTo, threeLines, closePath, forward, back = 9, 26, 15, 8192, 8191
	var square []byte
	for _, n := range []uint64{moveTo, 0, 0, threeLines, forward, 0, 0, forward, back, 0, closePath} {
		square = protowire.AppendVarint(square, n)
	}
	polygon := append([]byte{3 << 3, 3}, field(4, square)...)
	return field(3, append(field(1, []byte("water")), field(2, polygon)...))
}

// archive writes a PMTiles file with the same tile everywhere, down to a zoom.
func archive(t *testing.T, tileType, maxZoom byte, tile []byte) string {
	const headerSize = 127
	var index []byte
	tiles := uint64(1) << (2*maxZoom + 2) / 3
	for _, n := range []uint64{1, 0, tiles, uint64(len(tile)), 1} { // one entry: its id, run, length and offset
		index = binary.AppendUvarint(index, n)
	}
	header := []byte("PMTiles\x03")
	data := headerSize + len(index)
	for _, n := range []int{headerSize, len(index), data, 0, data, 0, data, len(tile), 0, 1, 1} {
		header = binary.LittleEndian.AppendUint64(header, uint64(n))
	}
	header = append(header, 1, 1, 1, tileType, 0, maxZoom)
	header = append(header, make([]byte, headerSize-len(header))...)
	path := filepath.Join(t.TempDir(), "region.pmtiles")
	// The padding makes it longer than a reader's first request.
	if err := os.WriteFile(path, bytes.Join([][]byte{header, index, tile, make([]byte, 20_000)}, nil), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTilesFromAServerStayUnderTheNetwork(t *testing.T) {
	var referrers sync.Map
	var down atomic.Bool
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		referrers.Store(request.Referer(), true)
		if down.Load() {
			http.NotFound(w, request)
			return
		}
		_, _ = w.Write(greenTile())
	}))
	t.Cleanup(tiles.Close)
	b := over(t, console.Background{Tiles: tiles.URL + "/{z}/{x}/{y}.png", Credit: markup, CreditURL: tiles.URL + "/terms"})
	b.lists(".credit a", markup)
	b.until(`all(".tiles img").length && all(".tiles img").every((tile) => tile.naturalWidth === 256)`)
	// The tile that is 5/8 of the way across and half way down has its corner at a.
	const aligned = `all(".tiles img").some((tile) => {
		const [z, x, y] = new URL(tile.src).pathname.match(/\d+/g).map(Number);
		const [corner, a] = [tile, all(".map [data-category=High]")[0]].map((e) => e.getBoundingClientRect());
		window.x = a.x;
		return x === 5 / 8 * 2 ** z && y === 2 ** z / 2 && Math.abs(corner.x - a.x - a.width / 2) < 1.5 && Math.abs(corner.y - a.y - a.height / 2) < 3;
	})`
	b.until(aligned + ` && (window.before = window.x)`)
	b.drag(".map", 120, -200)
	b.until(aligned + ` && Math.round(window.x - window.before) === 120 && location.pathname === "/"`)
	b.accessible()
	if _, sent := referrers.Load(b.server.URL + "/"); !sent {
		t.Error("tile servers that ask for a referrer got none")
	}
	down.Store(true)
	b.press("Zoom in")
	b.shows(".credit", "The background did not load.")
}

func TestTilesFromAFile(t *testing.T) {
	const painted = `all(".tiles canvas").length > 4 && all(".tiles canvas").every((c) => c.getContext("2d").getImageData(99, 99, 1, 1).data.join() === %q)`
	b := over(t, console.Background{File: archive(t, 2, 12, greenTile()), Credit: "Invented"})
	b.until(painted, "0,200,0,255")
	b.lists(".credit", "Invented")

	b = over(t, console.Background{File: archive(t, 1, 8, lakeTile()), Credit: "Invented"})
	b.until(painted, "195,215,232,255")
	b.until(`performance.getEntriesByType("resource").every((e) => e.name.startsWith(location.origin))`)
}

func TestOnlyTheTilesOriginIsLetIn(t *testing.T) {
	for tiles, want := range map[string]string{
		"": "img-src 'self';",
		"https://tiles.example.org:8443/{z}/{x}/{-y}.png?key=private": "img-src 'self' https://tiles.example.org:8443;",
		"https://a;script-src/{z}/{x}/{y}":                            "img-src 'self';",
	} {
		answer := httptest.NewRecorder()
		console.RoutesOver(func() console.Background { return console.Background{Tiles: tiles} })["/"](answer, nil)
		if policy := answer.Header().Get("Content-Security-Policy"); !strings.Contains(policy, want) {
			t.Errorf("%q gives %s", tiles, policy)
		}
	}
}

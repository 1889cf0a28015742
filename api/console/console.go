// Package console serves the web console: one page, at the URL of each view, and
// its assets. The page holds no data, and reads all that it shows from the API.
//
// The assets are built from the source in web by .ci/console, and are committed so
// that building the binary needs only Go. The page's content security policy lets
// it run no inline script, and load nothing from elsewhere but the tiles of a [Background].
package console

import (
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"
)

var (
	//go:embed index.html
	page string
	//go:embed assets
	files embed.FS
)

// The nonce is for the style sheet that the query editor makes.
const policy = "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-%s'; img-src %s; font-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// Routes returns the handler of each path, to be served for GET and HEAD. A path
// that ends in * stands for all that begin so.
func Routes() map[string]http.HandlerFunc {
	return RoutesOver(func() Background { return Background{} })
}

// RoutesOver is [Routes] for a console that may load the tiles of a background, as it is when the page is asked for.
func RoutesOver(background func() Background) map[string]http.HandlerFunc {
	routes := map[string]http.HandlerFunc{}
	for _, view := range []string{"/", "/space-time", "/sensors", "/sensors/*", "/incidents", "/incidents/*", "/query", "/rules", "/status"} {
		routes[view] = func(w http.ResponseWriter, _ *http.Request) { servePage(w, background()) }
	}
	names, _ := fs.Glob(files, "assets/*") // the pattern is well formed
	for _, name := range names {
		routes["/"+name] = serveAsset(name)
	}
	return routes
}

func servePage(w http.ResponseWriter, background Background) {
	nonce, images := rand.Text(), "'self'"
	if origin, err := background.tileOrigin(); err == nil {
		images += " " + origin
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", fmt.Sprintf(policy, nonce, images))
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = w.Write([]byte(strings.Replace(page, "{{nonce}}", nonce, 1))) // fails only if the client has gone
}

// mediaTypes is not left to the system's table, which may be wrong about scripts.
var mediaTypes = map[string]string{
	".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".txt": "text/plain; charset=utf-8",
	".svg": "image/svg+xml", ".woff2": "font/woff2",
}

func serveAsset(name string) http.HandlerFunc {
	type asset struct {
		plain, packed []byte
		tag           string
	}
	load := sync.OnceValue(func() asset {
		plain, _ := files.ReadFile(name) // it is embedded
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, _ = w.Write(plain) // to memory
		_ = w.Close()
		return asset{plain: plain, packed: packed.Bytes(), tag: fmt.Sprintf(`W/"%x"`, sha256.Sum256(plain))}
	})
	return func(w http.ResponseWriter, r *http.Request) {
		a := load()
		body := a.plain
		if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") && len(a.packed) < len(a.plain) {
			body = a.packed
			w.Header().Set("Content-Encoding", "gzip")
		}
		w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("ETag", a.tag)
		w.Header().Set("Vary", "Accept-Encoding")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(body))
	}
}

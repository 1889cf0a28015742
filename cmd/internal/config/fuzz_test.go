package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func FuzzLoad(f *testing.F) {
	f.Add("variables: {v: {categories: [N, H], bounds: [1], hold: 1h, sensors: {a: {scale: 2}}}}\nrules: [{name: r, path: flow, variable: v, category: H, max_delay: 1h}]")
	f.Add("http: &a {tokens: [{token: '${X}', scope: read}]}\nlimits: {<<: *a}\nwebhooks: [{url: x}]")
	f.Add("a: &a [*a]\nrules: *a")
	path := filepath.Join(f.TempDir(), "c.yaml")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "network") { // which names files to read
			t.Skip()
		} else if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err != nil && !strings.Contains(err.Error(), "c.yaml") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

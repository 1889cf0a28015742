package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const packaging = "cmd/release/debian"

var completionPaths = map[string]string{
	"bash": "usr/share/bash-completion/completions/sntgraph",
	"zsh":  "usr/share/zsh/vendor-completions/_sntgraph",
	"fish": "usr/share/fish/vendor_completions.d/sntgraph.fish",
}

// debian is what varies between Debian packages.
type debian struct {
	version, arch, binary string
	completions           map[string][]byte // by shell
}

// build lays the package out under root and writes it to path.
func (d debian) build(root, path string) error {
	control, err := os.ReadFile(filepath.Join(packaging, "control"))
	// Debian sorts 1.2.0~rc1 before 1.2.0, and 1.2.0-rc1 after it.
	filled := strings.NewReplacer("$VERSION", strings.ReplaceAll(d.version, "-", "~"), "$ARCH", d.arch).Replace(string(control))
	err = errors.Join(err,
		writeFile(filepath.Join(root, "DEBIAN/control"), []byte(filled), 0o644),
		copyFile(filepath.Join(root, "usr/bin/sntgraph"), d.binary, 0o755),
		copyFile(filepath.Join(root, "usr/share/doc/sntgraph/copyright"), "LICENSE", 0o644),
		copyManual(filepath.Join(root, "usr/share/doc/sntgraph")))
	place := func(dir string, mode fs.FileMode, names ...string) {
		for _, name := range names {
			err = errors.Join(err, copyFile(filepath.Join(root, dir, name), filepath.Join(packaging, name), mode))
		}
	}
	place("DEBIAN", 0o644, "conffiles")
	place("DEBIAN", 0o755, "postinst", "prerm", "postrm")
	place("etc/sntgraph", 0o644, "sntgraph.yaml", "links.csv")
	place("etc/sntgraph", 0o600, "environment")
	place("usr/lib/systemd/system", 0o644, "sntgraph.service")
	for shell, script := range d.completions {
		err = errors.Join(err, writeFile(filepath.Join(root, completionPaths[shell]), script, 0o644))
	}
	if err == nil {
		_, err = output(nil, "find", root, "-type", "d", "-exec", "chmod", "755", "{}", "+") // whatever the umask
	}
	if err == nil {
		_, err = output(nil, "dpkg-deb", "--root-owner-group", "-Zgzip", "--build", root, path)
	}
	return err
}

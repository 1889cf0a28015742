package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// copyManual copies only what git tracks, so that a data folder left among the
// examples is never shipped.
func copyManual(dir string) error {
	tracked, err := output(nil, "git", "ls-files", "-z", "LICENSE", "README.md", "docs")
	for name := range strings.SplitSeq(strings.TrimSuffix(string(tracked), "\x00"), "\x00") {
		if err == nil {
			err = copyFile(filepath.Join(dir, name), name, 0o644)
		}
	}
	return err
}

func copyFile(to, from string, mode fs.FileMode) error {
	content, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return writeFile(to, content, mode)
}

func writeFile(path string, content []byte, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return errors.Join(os.WriteFile(path, content, mode), os.Chmod(path, mode)) // whatever the umask
}

func archive(path, dir string, write func(io.Writer, fs.FS) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file, os.DirFS(dir)), file.Close())
}

func writeTarball(w io.Writer, files fs.FS) error {
	compressed := gzip.NewWriter(w)
	tarball := tar.NewWriter(compressed)
	return errors.Join(tarball.AddFS(files), tarball.Close(), compressed.Close())
}

func writeZip(w io.Writer, files fs.FS) error {
	zipped := zip.NewWriter(w)
	return errors.Join(zipped.AddFS(files), zipped.Close())
}

// Command release builds the archives, the Debian packages and their checksums
// into dist. Run it from the top of a clone. It needs Go, git and dpkg-deb.
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const dist = "dist"

type target struct{ os, arch string }

var targets = []target{{os: "linux", arch: "amd64"}, {os: "windows", arch: "amd64"}, {os: "darwin", arch: "arm64"}, {os: "linux", arch: "arm64"}, {os: "darwin", arch: "amd64"}}

var versionPattern = regexp.MustCompile(`^[0-9][0-9A-Za-z.+-]*$`)

func main() {
	log.SetFlags(0)
	version := flag.String("version", "", "such as 1.2.0 (default: the commit's tag, or else its date and hash)")
	flag.Parse()
	if err := release(*version); err != nil {
		log.Fatal("release: ", err)
	}
}

func release(version string) (err error) {
	if _, err := os.Stat("cmd/release"); err != nil {
		return fmt.Errorf("run this from the top of a clone: %w", err)
	}
	if _, err := exec.LookPath("dpkg-deb"); err != nil {
		return fmt.Errorf("install dpkg, for the Debian packages: %w", err)
	}
	if version == "" {
		if version, err = versionFromGit(); err != nil {
			return fmt.Errorf("give -version, since git cannot tell it: %w", err)
		}
	}
	version = strings.TrimPrefix(version, "v")
	if !versionPattern.MatchString(version) {
		return fmt.Errorf("the version %q is not like 1.2.0 or 1.2.0-rc1", version)
	}
	if err := os.MkdirAll(dist, 0o755); err != nil {
		return err
	}
	completions := map[string][]byte{}
	for shell := range completionPaths {
		if completions[shell], err = output(nil, "go", "run", "-trimpath", "./cmd/sntgraph", "completion", shell); err != nil {
			return err
		}
	}
	var sums []byte
	for _, t := range targets {
		names, err := t.pack(version, completions)
		if err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
		for _, name := range names {
			content, err := os.ReadFile(filepath.Join(dist, name))
			if err != nil {
				return err
			}
			sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(content), name)
			log.Print(filepath.Join(dist, name))
		}
	}
	return os.WriteFile(filepath.Join(dist, "SHA256SUMS"), sums, 0o644)
}

func versionFromGit() (string, error) {
	version, err := output(nil, "git", "tag", "--points-at", "HEAD", "--list", "v*")
	if err == nil && len(version) == 0 {
		version, err = output([]string{"TZ=UTC"}, "git", "log", "-1", "--date=format-local:%Y%m%d%H%M%S", "--format=0.0.0+%cd.%h")
	}
	first, _, _ := strings.Cut(string(version), "\n")
	return first, err
}

// pack builds one target and returns the names of the files that it wrote.
func (t target) pack(version string, completions map[string][]byte) (names []string, err error) {
	stage, err := os.MkdirTemp("", "sntgraph-release")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(stage) }()
	name := fmt.Sprintf("sntgraph_%s_%s_%s", version, t.os, t.arch)
	contents := filepath.Join(stage, "archive", name)
	binary, extension, write := filepath.Join(contents, "sntgraph"), ".tar.gz", writeTarball
	if t.os == "windows" {
		binary, extension, write = binary+".exe", ".zip", writeZip
	}
	if _, err := output([]string{"GOOS=" + t.os, "GOARCH=" + t.arch},
		"go", "build", "-trimpath", "-ldflags", "-s -w -X main.releaseVersion="+version, "-o", binary, "./cmd/sntgraph"); err != nil {
		return nil, err
	}
	if err := copyManual(contents); err != nil {
		return nil, err
	}
	names = []string{name + extension}
	if err := archive(filepath.Join(dist, names[0]), filepath.Dir(contents), write); err != nil || t.os != "linux" {
		return names, err
	}
	names = append(names, fmt.Sprintf("sntgraph_%s_%s.deb", version, t.arch))
	return names, debian{version: version, arch: t.arch, binary: binary, completions: completions}.build(filepath.Join(stage, "debian"), filepath.Join(dist, names[1]))
}

// output runs a program, with cgo off, and returns what it wrote.
func output(env []string, program string, args ...string) ([]byte, error) {
	command := exec.Command(program, args...)
	command.Env, command.Stderr = append(append(os.Environ(), "CGO_ENABLED=0"), env...), os.Stderr
	out, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", command, err)
	}
	return out, nil
}

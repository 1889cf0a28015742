package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// releaseVersion is set by cmd/release. Other builds go by what Go recorded.
var releaseVersion string

type versionCommand struct{}

func (*versionCommand) Run(a *app) error {
	version := releaseVersion
	if info, recorded := debug.ReadBuildInfo(); recorded {
		version = cmp.Or(version, info.Main.Version)
	}
	_, err := fmt.Fprintf(a.out, "sntgraph %s\nstore format %d\n%s %s/%s\n",
		cmp.Or(version, "(devel)"), sngraph.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}

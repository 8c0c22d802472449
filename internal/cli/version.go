package cli

import (
	"fmt"
	"runtime"
)

// version is replaced at link time in a release build.
var version = "0.1.0"

type versionCmd struct{}

func (versionCmd) Run(std *streams) error {
	return std.say("%s", versionLine())
}

func versionLine() string {
	return fmt.Sprintf("crabdb %s (%s, %s/%s)", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

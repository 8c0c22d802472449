// Package crabtest runs the real crabdb binary for tests.
package crabtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
)

var buildDir string

// packageDir lies within the module, wherever a test goes. If it is unknown, the current directory must do.
var packageDir, _ = os.Getwd()

// Main runs a package's tests, and then removes the binary. Call it from TestMain.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "crabtest-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	status := m.Run()
	_ = os.RemoveAll(buildDir) // a leftover temporary directory fails no test
	os.Exit(status)
}

// Binary returns the path of crabdb, built with the race detector if the test is.
func Binary(t testing.TB) string {
	t.Helper()
	if buildDir == "" {
		t.Fatal("TestMain must call crabtest.Main")
	}
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var build = sync.OnceValues(func() (string, error) {
	path := filepath.Join(buildDir, "crabdb")
	return path, Build(path)
})

// Build builds another crabdb like that of [Binary], with more flags for go build.
func Build(path string, flags ...string) error {
	args := append([]string{"build", "-buildvcs=false", "-ldflags=-w", "-o", path}, flags...)
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	cmd := exec.Command("go", append(args, "crabdb")...)
	cmd.Dir = packageDir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building crabdb: %w\n%s", err, out)
	}
	return nil
}

//go:build interop

package shipping

import (
	"debug/elf"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// Each further platform costs a whole build, so this one stands for the rest.
func TestInteropDistMakesStaticStampedArchivesWithTheirChecksums(t *testing.T) {
	dir := t.TempDir()
	run(t, repository, "make", "dist", "DIST="+dir, "VERSION=9.8.7-rc.1", "PLATFORMS=linux/"+runtime.GOARCH)
	here := "crabdb-9.8.7-rc.1-linux-" + runtime.GOARCH
	if got := run(t, dir, "sha256sum", "--check", "SHA256SUMS"); got != here+".tar.gz: OK\n" {
		t.Errorf("sha256sum prints %q", got)
	}
	run(t, dir, "tar", "-xzf", here+".tar.gz")

	binary := filepath.Join(dir, here, "crabdb")
	if got := run(t, dir, binary, "version"); !strings.HasPrefix(got, "crabdb 9.8.7-rc.1 (") {
		t.Errorf("the version is %q", got)
	}
	linux, err := elf.Open(binary)
	must(t, err)
	defer linux.Close()
	if linux.Section(".interp") != nil || linux.Section(".dynamic") != nil {
		t.Error("the binary for Linux is not static")
	}
	for _, path := range []string{"docs/configuration.md", "deploy/crabdb.service", "deploy/crabdb.toml", "deploy/alerts.yml"} {
		if _, err := os.Stat(filepath.Join(dir, here, path)); err != nil {
			t.Error(err)
		}
	}
	checkLinks(t, filepath.Join(dir, here))
}

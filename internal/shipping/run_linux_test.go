//go:build interop

package shipping

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"crabdb/internal/crabtest"
)

const repository = "../.."

func TestMain(m *testing.M) { crabtest.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run returns all that a program prints, and requires that it succeeds.
func run(t *testing.T, dir string, argv ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), argv[0], argv[1:]...)
	cmd.Dir = dir
	return output(t, cmd)
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v (.ci/run installs what the tests need)\n%s", cmd, err, out)
	}
	return string(out)
}

// shipped returns a file of the repository's.
func shipped(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(repository, path))
	must(t, err)
	return string(text)
}

// write puts text in a new file, and returns its path.
func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// launch starts a program that ends with the test, and returns a function that gives its output so far.
func launch(t *testing.T, cmd *exec.Cmd) (printed func() string) {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	must(t, cmd.Start())
	printed = func() string {
		text, err := os.ReadFile(log.Name())
		must(t, err)
		return string(bytes.TrimSpace(text))
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // both fail if the test has seen it exit
		_ = cmd.Wait()
		if t.Failed() {
			t.Logf("%s printed:\n%s", cmd, printed())
		}
	})
	return printed
}

package trial

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

// mutate has the nodes run a crabdb that differs in one piece of one file.
func (c *cluster) mutate(file, original, replacement string) {
	t := c.t
	t.Helper()
	file, err := filepath.Abs(file)
	must(t, err)
	source, err := os.ReadFile(file)
	must(t, err)
	if strings.Count(string(source), original) != 1 {
		t.Fatalf("%s does not hold %q once", file, original)
	}
	dir := t.TempDir()
	mutated, overlay, binary := filepath.Join(dir, "mutated.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "crabdb")
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": {file: mutated}})
	must(t, err)
	must(t, os.WriteFile(mutated, []byte(strings.Replace(string(source), original, replacement, 1)), 0o600))
	must(t, os.WriteFile(overlay, replacements, 0o600))
	must(t, crabtest.Build(binary, "-overlay", overlay))
	c.wrapper = []string{"sh", "-c", `shift; exec "$0" "$@"`, binary}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

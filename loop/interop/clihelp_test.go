//go:build interop

package interop

import (
	"os/exec"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

// redis-cli builds its help from COMMAND DOCS, and aborts on a shape that it does not expect.
func TestInteropRedisCLIExplainsOurOwnCommands(t *testing.T) {
	url := "redis://" + crabtest.Start(t, "--engine", "memory").Addr
	for _, version := range []string{"-2", "-3"} {
		for topic, want := range map[string]string{"put": "key value [ttl=SECONDS]", "backup next": "next chunk", "@links": "RESOLVE"} {
			args := append([]string{"-u", url, version, "help"}, strings.Fields(topic)...)
			if out, err := exec.Command("redis-cli", args...).CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
				t.Errorf("redis-cli %q: %v\n%s", args, err, out)
			}
		}
	}
}
